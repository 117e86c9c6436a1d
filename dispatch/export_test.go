package dispatch

// UseFrontiers makes each chain among the parts, however short, move on by a
// stride of its own, and returns how many there are. Zero makes every part decide
// as a whole. Call it before the first step.
func (m *Machine) UseFrontiers(stride int) (chains int) {
	for i, source := range m.form.Parts() {
		p := newPart(source, m.options)
		if p.frontier = nil; stride > 0 {
			p.frontier = newFrontier(p, stride)
		}
		if m.parts[i] = p; p.frontier != nil {
			chains++
		}
		p.prepare(0)
	}
	m.install(m.form, m.parts)
	return chains
}

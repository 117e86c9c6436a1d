//go:build unix

package systemtest

import (
	"flag"
	"fmt"
	"os/exec"
	"syscall"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

var smallDisks = flag.Bool("tmpfs", false, "give each server a tmpfs, which TestFaults fills; run it under unshare -Urm")

const roomy = "size=2g"

// disk is a server's data directory.
type disk struct {
	t   testing.TB
	dir string
}

func newDisk(t testing.TB) disk {
	d := disk{t, t.TempDir()}
	if *smallDisks {
		succeed(t, d.mount(roomy))
		t.Cleanup(func() { succeed(t, exec.Command("umount", d.dir).Run()) })
	}
	return d
}

func (d disk) mount(options string) error {
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", options, "tmpfs", d.dir).CombinedOutput(); err != nil {
		return fmt.Errorf("mounting %s: %w: %s", d.dir, err, out)
	}
	return nil
}

// fill shrinks the disk to what is on it. That fails if more has come meanwhile.
func (d disk) fill() {
	spare := uint64(0)
	testbed.Eventually(d.t, "the disk is full", func() bool {
		var usage syscall.Statfs_t
		succeed(d.t, syscall.Statfs(d.dir, &usage))
		spare += 2
		return d.mount(fmt.Sprint("remount,nr_blocks=", usage.Blocks-usage.Bfree+spare)) == nil
	})
}

func (d disk) makeRoom() { succeed(d.t, d.mount("remount,"+roomy)) }

package sheets

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/dispatcher/dispatcher/internal/files/importer"
)

const (
	maxUnzippedBytes = 64 << 20
	// maxCells counts the empty cells before a full one too, since they take memory as well.
	maxCells = 4_000_000
)

// workbook is an open .xlsx file.
type workbook struct {
	*excelize.File
	from1904 bool
	formats  map[int]numberFormat
}

func openWorkbook(file importer.File) (*workbook, error) {
	if !bytes.HasPrefix(file.Data, []byte("PK")) {
		return nil, errors.New("this is an old .xls workbook, or one with a password; save it as .xlsx with no password, or as CSV")
	}
	// With equal limits nothing is unpacked to disk.
	opened, err := excelize.OpenReader(bytes.NewReader(file.Data), excelize.Options{UnzipSizeLimit: maxUnzippedBytes, UnzipXMLSizeLimit: maxUnzippedBytes})
	if err != nil {
		return nil, fmt.Errorf("not an .xlsx workbook of up to %d MiB unpacked (%w); save it as .xlsx or CSV", maxUnzippedBytes>>20, err)
	}
	if opened.SheetCount == 0 {
		return nil, errors.Join(errors.New("the archive has no worksheets; save it as .xlsx or CSV"), opened.Close())
	}
	properties, _ := opened.GetWorkbookProps() // a workbook need not have any
	return &workbook{opened, properties.Date1904 != nil && *properties.Date1904, map[int]numberFormat{}}, nil
}

// readWorkbook reads the worksheet that is asked for, or else the one whose header scores best.
func (c *conversion) readWorkbook(file importer.File, want wantedTable) (*table, error) {
	best := &table{file: file.Name}
	book, err := openWorkbook(file)
	if err != nil {
		return nil, best.fault(0, "%w", err)
	}
	defer book.Close()
	names, err := book.candidates(want.worksheet)
	if err != nil {
		return nil, best.fault(0, "%w", err)
	}
	var fitting []string
	bestScore := 0
	for _, name := range names {
		// Numbers have a decimal point here, as in a file with commas between its cells.
		t := &table{file: file.Name, worksheet: name, separator: ',', decimal: c.options.Decimal}
		if book.SheetCount > 1 {
			t.file = fmt.Sprintf("%s[%s]", file.Name, name)
		}
		t.rows, err = book.rows(name)
		if err != nil {
			return nil, t.fault(0, "%w", err)
		}
		score := t.takeHeader(want.score)
		if score > 0 && want.rank != nil {
			score = want.rank(t)
		}
		if score > 0 {
			fitting = append(fitting, strconv.Quote(name))
		}
		if score > bestScore {
			best, bestScore = t, score
		}
	}
	if bestScore == 0 {
		return nil, best.fault(1, "found no header row in %s; it needs %s", importer.Some(names), want.header)
	}
	if len(fitting) > 1 && want.rank == nil {
		c.Note("of the worksheets %s in %s, only %q was read; --sheet picks the one with the stops", importer.Some(fitting), file.Name, best.worksheet)
	} else if len(fitting) > 1 {
		c.Note("the travel times are those of %s", best.file)
	}
	if slices.ContainsFunc(best.rows, func(r row) bool {
		shown, err := book.GetRowVisible(best.worksheet, r.line)
		return err == nil && !shown
	}) {
		c.Note("%s has hidden rows, which are read like the others", best.file)
	}
	return best, nil
}

// candidates returns the worksheet of the wanted name or, if that is empty, all that are not hidden.
func (b *workbook) candidates(wanted string) ([]string, error) {
	names := b.GetSheetList()
	if wanted == "" {
		return slices.DeleteFunc(names, func(name string) bool { shown, _ := b.GetSheetVisible(name); return !shown }), nil
	}
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(clean(name), clean(wanted)) })
	if i < 0 {
		return nil, fmt.Errorf("there is no worksheet %.60q; it has %s", wanted, importer.Some(names))
	}
	return names[i : i+1], nil
}

// rows returns the rows of a worksheet that are not empty.
func (b *workbook) rows(sheet string) ([]row, error) {
	rows, err := b.storedRows(sheet)
	if err != nil || rows == nil {
		return nil, err
	}
	for _, r := range rows {
		for i, stored := range r.cells {
			r.cells[i] = clean(b.cellText(sheet, i+1, r.line, stored))
		}
	}
	if err := b.fillMerged(sheet, rows); err != nil {
		return nil, err
	}
	for i := range rows {
		rows[i].cells = withoutEmptyEnd(rows[i].cells)
	}
	return slices.DeleteFunc(rows, func(r row) bool { return len(r.cells) == 0 }), nil
}

func (b *workbook) storedRows(sheet string) ([]row, error) {
	stream, err := b.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	var rows []row
	for line, count := 1, 0; stream.Next(); line++ {
		cells, err := stream.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", line, err)
		}
		count += len(cells)
		if count > maxCells || len(cells) > maxColumns || line > maxRows {
			return nil, fmt.Errorf("the worksheet passes the limit of %d cells, or %d columns", maxCells, maxColumns)
		}
		if len(cells) > 0 {
			rows = append(rows, row{line, cells})
		}
	}
	return rows, stream.Error()
}

// fillMerged gives a merged cell's text to each row that it spans. It stays in
// its first column, so that a title does not turn into a row of headings.
func (b *workbook) fillMerged(sheet string, rows []row) error {
	merged, err := b.GetMergeCells(sheet, true)
	if err != nil {
		return err
	}
	filled := 0
	for _, area := range merged {
		column, top, errTop := excelize.CellNameToCoordinates(area.GetStartAxis())
		_, bottom, errBottom := excelize.CellNameToCoordinates(area.GetEndAxis())
		if err := errors.Join(errTop, errBottom); err != nil {
			return err
		}
		first, found := slices.BinarySearchFunc(rows, top, func(r row, line int) int { return r.line - line })
		if !found || rows[first].cell(column-1) == "" {
			continue
		}
		for i := first + 1; i < len(rows) && rows[i].line <= bottom; i++ {
			missing := max(0, column-len(rows[i].cells))
			filled += 1 + missing
			if filled > maxCells {
				return fmt.Errorf("the merged cells pass the limit of %d", maxCells)
			}
			rows[i].cells = append(rows[i].cells, make([]string, missing)...)
			rows[i].cells[column-1] = rows[first].cells[column-1]
		}
	}
	return nil
}

// takeHeader makes the best of the first rows the header, and returns its score.
func (t *table) takeHeader(score func(cells []string) int) (best int) {
	at := 0
	for i, r := range t.rows[:min(len(t.rows), titleRows)] {
		if s := score(r.cells); s > best {
			best, at = s, i
		}
	}
	if best == 0 {
		return 0
	}
	for _, r := range t.rows[:at] {
		t.title = append(t.title, strings.Join(r.cells, ","))
	}
	t.header = t.rows[at]
	t.rows = t.rows[at+1:]
	t.dropRepeatsAndComments()
	return best
}

package sheets

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/text"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// titleRows is how far down a header is looked for.
	titleRows      = 50
	maxRows        = 2_000_000
	maxColumns     = 4096
	maxHeaderBytes = 1 << 20
	wordBreaks     = " ,;|\"\t\n"
)

// table is a CSV file or a worksheet without its empty rows.
type table struct {
	file      string
	worksheet string
	separator rune
	// title is the lines above the header.
	title  []string
	header row
	rows   []row
	// decimal is the decimal mark, or zero if nothing in the file shows it.
	decimal byte
}

type row struct {
	line  int
	cells []string
}

// cell returns the text of a column, which is empty if the row has no such column.
func (r row) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

func (t *table) fault(line int, format string, args ...any) error {
	return &plans.FileError{File: t.file, Line: line, Cause: fmt.Errorf(format, args...)}
}

// wantedTable says what to look for in a file.
type wantedTable struct {
	// score rates a row as the header, with 0 for none.
	score func(cells []string) int
	// header says what a header should hold, for the error if no row scores.
	header string
	// worksheet is empty if any will do.
	worksheet string
	// rank compares worksheets that have a header. If it is nil, their headers' scores do.
	rank func(*table) int
}

// readTable reads a workbook or a CSV file, whichever the content shows.
func (c *conversion) readTable(file importer.File, want wantedTable) (*table, error) {
	if err := file.CheckSize(); err != nil {
		return nil, err
	}
	if text.IsArchive(file.Data) {
		return c.readWorkbook(file, want)
	}
	if want.worksheet != "" {
		c.Note("%s is no workbook, so --sheet is not used", file.Name)
	}
	return c.readCSV(file, want)
}

func (t *table) dropRepeatsAndComments() {
	// Reports repeat the header on each page, and some people comment with #.
	t.rows = slices.DeleteFunc(t.rows, func(r row) bool {
		return slices.Equal(r.cells, t.header.cells) || len(r.cells) == 1 && strings.HasPrefix(r.cells[0], "# ")
	})
}

func withoutEmptyEnd(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// readCSV finds the separator and the header that score best.
func (c *conversion) readCSV(file importer.File, want wantedTable) (*table, error) {
	t := &table{file: file.Name}
	data, err := c.decode(file)
	if err != nil {
		return nil, err
	}
	data = t.findHeader(data, want.score)
	if data == nil {
		return nil, t.fault(1, "found no header row; it needs %s", want.header)
	}
	rows, err := t.split(data, t.separator, maxRows+1, false)
	if errors.Is(err, csv.ErrBareQuote) { // such as 5" pipe
		rows, err = t.split(data, t.separator, maxRows+1, true)
	}
	if err != nil {
		return nil, err
	}
	if len(rows) > maxRows {
		return nil, t.fault(0, "the sheet has more than the limit of %d rows", maxRows)
	}
	t.rows = rows
	t.dropRepeatsAndComments()
	for _, r := range t.rows {
		if len(r.cells) > len(t.header.cells) {
			return nil, t.fault(r.line, "the row has %d cells, but the header has %d; a cell that holds %q needs quotes",
				len(r.cells), len(t.header.cells), t.separator)
		}
	}
	t.decimal = c.options.Decimal
	return t, nil
}

// findHeader tries each of the first lines with each separator. It returns the
// data with the title blanked, since that need not be CSV, or nil if no line scores.
func (t *table) findHeader(data []byte, score func(cells []string) int) []byte {
	var below []byte
	var above []string
	best, tried := 0, 0
	for line := 1; len(data) > 0 && tried < titleRows; line++ {
		first, rest, _ := bytes.Cut(data, []byte("\n"))
		if len(bytes.Trim(first, wordBreaks)) > 0 {
			tried++
			for _, separator := range ",;\t|" {
				// An error here may only mean that this is not the separator.
				rows, _ := t.split(data[:min(len(data), maxHeaderBytes)], separator, 1, true)
				if len(rows) == 0 || rows[0].line != 1 {
					continue
				}
				if s := score(rows[0].cells); s > best {
					best, below = s, data
					t.separator = separator
					t.header = row{line, rows[0].cells}
					t.title = above
				}
			}
			above = append(above, string(first[:min(len(first), maxHeaderBytes)]))
		}
		data = rest
	}
	if below == nil {
		return nil
	}
	return append(bytes.Repeat([]byte("\n"), t.header.line-1), below...)
}

func (c *conversion) decode(file importer.File) ([]byte, error) {
	data, err := text.Decode(file.Data)
	if c.options.CodePage != nil {
		data, err = text.DecodeAs(file.Data, c.options.CodePage)
	} else if err == nil && text.NeedsCodePage(file.Data) {
		letter := max(0, bytes.IndexFunc(data, func(r rune) bool { return r > unicode.MaxASCII }))
		word := data[bytes.LastIndexAny(data[:letter], wordBreaks)+1:]
		if end := bytes.IndexAny(word, wordBreaks); end >= 0 {
			word = word[:end]
		}
		c.Note("%s is not Unicode and was read as Windows-1252; if %.40q is misspelled, name its code page with --encoding", file.Name, word)
	}
	if errors.Is(err, text.ErrCodePage) {
		err = fmt.Errorf("%w, or name its code page, as in --encoding windows-1251", err)
	}
	if err != nil {
		return nil, &plans.FileError{File: file.Name, Cause: err}
	}
	return data, nil
}

// split returns up to `most` rows that are not empty, without their empty last cells.
func (t *table) split(data []byte, separator rune, most int, lazyQuotes bool) ([]row, error) {
	reader := csv.NewReader(bytes.NewReader(data))
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = lazyQuotes
	reader.TrimLeadingSpace = separator != '\t'
	var rows []row
	for len(rows) < most {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return rows, t.fault(fault.StartLine, "not valid CSV: %w", fault.Err)
		}
		line, _ := reader.FieldPos(0)
		for i, cell := range cells {
			cells[i] = clean(cell)
		}
		cells = withoutEmptyEnd(cells)
		if len(cells) > maxColumns {
			return rows, t.fault(line, "the row has more than the limit of %d cells", maxColumns)
		}
		if len(cells) > 0 {
			rows = append(rows, row{line, cells})
		}
	}
	return rows, nil
}

// clean removes from a cell what nobody sees in a spreadsheet, and normalises its spaces and accents.
func clean(cell string) string {
	if !strings.ContainsFunc(cell, func(r rune) bool { return r <= ' ' || r > '~' || r == '=' }) {
		return cell
	}
	cell = strings.Join(strings.FieldsFunc(invisible.Replace(cell), unicode.IsSpace), " ")
	// ="007" is how exports keep leading zeros.
	if inner, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(inner, `"`) {
		cell = strings.TrimSuffix(inner, `"`)
	}
	return norm.NFC.String(cell)
}

var invisible = strings.NewReplacer("\ufeff", "", "\u200b", "", "\u200e", "", "\u200f", "")

package sheets_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/sheets"
)

// weekBook has a cover, stops with a title and a header of two rows, a second day, and travel times.
func weekBook(t *testing.T, change func(*excelize.File) error) importer.File {
	t.Helper()
	book := excelize.NewFile()
	var errs []error
	fill := func(sheet string, lines ...string) {
		_, err := book.NewSheet(sheet)
		errs = append(errs, err)
		for i, line := range lines {
			for k, text := range strings.Split(line, ",") {
				errs = append(errs, book.SetCellDefault(sheet, fmt.Sprintf("%c%d", 'A'+k, i+1), text))
			}
		}
	}
	format := func(sheet, from, to string, style excelize.Style) {
		id, err := book.NewStyle(&style)
		errs = append(errs, err, book.SetCellStyle(sheet, from, to, id))
	}
	fill("Monday", "Stops for Monday", "Driver,Customer,Window,,Service,Zip", ",,From,To", "Al,A,0.375,46461.4375,0.005208333333,2134", ",B,,0.6666666666666666,1.125")
	fill("Tuesday", "Customer", "B")
	fill("Drives", ",A,B", "A,0,0.0083333333333", "B,0.0083333333333,0")
	format("Monday", "C4", "D5", excelize.Style{NumFmt: 18})
	format("Monday", "D4", "D4", excelize.Style{CustomNumFmt: new(`[$-409]d/m/yy\ h:mm`)})
	format("Monday", "E4", "E4", excelize.Style{NumFmt: 45})
	format("Monday", "F4", "F4", excelize.Style{CustomNumFmt: new("00000")})
	format("Drives", "B2", "C3", excelize.Style{NumFmt: 46})
	for _, area := range []string{"A1:F1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "F2:F3", "A4:A5"} {
		errs = append(errs, book.MergeCell("Monday", area[:2], area[3:]))
	}
	if change != nil {
		errs = append(errs, change(book))
	}
	data, err := book.WriteToBuffer()
	if err := errors.Join(append(errs, err)...); err != nil {
		t.Fatal(err)
	}
	return importer.File{Name: "week", Data: data.Bytes()}
}

func TestWorkbookWithItsOwnTravelSheet(t *testing.T) {
	file := weekBook(t, nil)
	options := monday
	options.Travel = &file
	result, err := sheets.Import(file, options)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, outline(result.Plan), "Al<: A 09:00-10:30 +7m30s; B -16:00 +1m7.5s")
	wantSame(t, string(result.Plan.Tours[0].Stops[0].Data), `{"zip":"02134"}`)
	wantSame(t, result.Plan.Tours[0].Travel.Times[0][1].String(), "12m")
	wantSame(t, result.Notes[0], `of the worksheets "Monday", "Tuesday" in week, only "Monday" was read; --sheet picks the one with the stops`)

	options.Sheet = "tuesday"
	if result, err = sheets.Import(file, options); err != nil {
		t.Fatal(err)
	}
	wantSame(t, outline(result.Plan), "truck1<: B")
}

func zipOf(t *testing.T, size int) []byte {
	t.Helper()
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	entry, err := archive.Create("content.xml")
	if err == nil {
		_, err = entry.Write(make([]byte, size))
	}
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func TestWorkbooksThatCannotBeRead(t *testing.T) {
	badCell := weekBook(t, func(book *excelize.File) error { return book.SetCellStr("Monday", "E5", "#REF!") })
	noValue := weekBook(t, func(book *excelize.File) error {
		return errors.Join(book.SetCellFormula("Monday", "E5", "1+1"), book.UpdateLinkedValue())
	})
	for _, c := range []struct {
		data        []byte
		sheet, want string
	}{
		{[]byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), "", "week: this is an old .xls workbook"},
		{badCell.Data[:200], "", "week: not an .xlsx workbook"},
		{zipOf(t, 10), "", "save it as .xlsx or CSV"},
		{zipOf(t, 65<<20), "", "unzip size exceeds"},
		{noValue.Data, "", "formula with no saved value"},
		{badCell.Data, "Friday", `there is no worksheet "Friday"; it has Sheet1, Monday, Tuesday, Drives`},
		{badCell.Data, "", `week[Monday]:5: column "Service": "#REF!" is not a duration`},
	} {
		options := byCoordinates()
		options.Sheet = c.sheet
		if _, err := sheets.Import(importer.File{Name: "week", Data: c.data}, options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v; want %s", err, c.want)
		}
	}
}

package sheets

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// numberFormat is what a workbook's number stands for, which only its format tells.
type numberFormat int

const (
	formatPlain numberFormat = iota
	formatDate
	// formatTime shows hours, with or without a date.
	formatTime
	formatMinutesSeconds
	// formatDigits pads or groups digits, as for a postcode or a phone number.
	formatDigits
)

// uncalculated stands for a formula that was saved with no value, so that it is not taken for an empty cell.
const uncalculated = "#formula with no saved value"

var (
	formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^hms\]][^\]]*\]|\[magenta\]|general|am/pm|a/p`)
	digitsPattern  = regexp.MustCompile(`^[0#() +;-]*(00|#-#)[0#() +;-]*$`)
)

// cellText spells a stored value as a person would type it into a CSV file.
func (b *workbook) cellText(sheet string, column, line int, stored string) string {
	cell, _ := excelize.CoordinatesToCellName(column, line) // both are within the limits
	number, err := strconv.ParseFloat(stored, 64)
	if stored != "" && err != nil {
		// A cell of type date holds local time, whether or not it ends in Z.
		if local, zoned := strings.CutSuffix(stored, "Z"); zoned {
			if kind, _ := b.GetCellType(sheet, cell); kind == excelize.CellTypeDate {
				return local
			}
		}
		return stored
	}
	if kind, _ := b.GetCellType(sheet, cell); kind != excelize.CellTypeNumber && kind != excelize.CellTypeUnset {
		return stored
	}
	if stored == "" {
		if formula, _ := b.GetCellFormula(sheet, cell); formula != "" {
			return uncalculated
		}
		return ""
	}
	switch format := b.formatOf(sheet, cell); {
	case format == formatPlain, number < 0:
	case format != formatDigits:
		return b.timeText(number, format)
	case number == math.Trunc(number):
		if shown, err := b.GetCellValue(sheet, cell); err == nil {
			return shown
		}
	}
	return numberText(number)
}

// numberText drops the noise of binary fractions, as a spreadsheet does past 15 digits.
func numberText(number float64) string {
	number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', 15, 64), 64)
	text := strconv.FormatFloat(number, 'f', -1, 64)
	if _, comma := readings(text); comma && strings.Contains(text, ".") {
		return text + "0" // or 1.125 could be read as 1125 in a sheet that also has a typed 7,5
	}
	return text
}

func (b *workbook) timeText(days float64, format numberFormat) string {
	seconds := int64(math.Round(days * 86400))
	// A night shift may run into a second day; anything later has a date.
	if days < 2 {
		if seconds%60 == 0 && format != formatMinutesSeconds {
			return fmt.Sprintf("%02d:%02d", seconds/3600, seconds/60%60)
		}
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	date, err := excelize.ExcelDateToTime(float64(seconds/86400), b.from1904)
	if err != nil {
		return numberText(days)
	}
	if format == formatDate && seconds%86400 == 0 {
		return date.Format(time.DateOnly)
	}
	return date.Add(time.Duration(seconds%86400) * time.Second).Format(time.DateTime)
}

func (b *workbook) formatOf(sheet, cell string) numberFormat {
	id, _ := b.GetCellStyle(sheet, cell) // a cell with no style is plain
	format, known := b.formats[id]
	if !known {
		if style, err := b.GetStyle(id); err == nil {
			format = builtInFormat(style.NumFmt)
			if style.CustomNumFmt != nil {
				format = customFormat(*style.CustomNumFmt)
			}
		}
		b.formats[id] = format
	}
	return format
}

// builtInFormat classifies the formats that have a number in ECMA-376, the East Asian ones included.
func builtInFormat(id int) numberFormat {
	switch {
	case id == 45, id == 47:
		return formatMinutesSeconds
	case 18 <= id && id <= 22, 32 <= id && id <= 35, id == 46:
		return formatTime
	case 14 <= id && id <= 17, 27 <= id && id <= 36, 50 <= id && id <= 58:
		return formatDate
	}
	return formatPlain
}

func customFormat(code string) numberFormat {
	code = formatLiterals.ReplaceAllString(strings.ToLower(strings.ReplaceAll(code, `\-`, "-")), "")
	switch {
	case strings.Contains(code, "h"):
		return formatTime
	case strings.ContainsAny(code, "yd"):
		return formatDate
	case strings.ContainsAny(code, "ms"):
		return formatMinutesSeconds
	case digitsPattern.MatchString(code):
		return formatDigits
	}
	return formatPlain
}

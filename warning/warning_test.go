package warning_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/warning"
)

func TestTextsAreThoseOfTheTables(t *testing.T) {
	tables := []struct {
		file, row string
		rows      int
	}{
		{"spec/clauses/24282-sds-fd-alert.txt", `(?m)^\t(\d{3}) ?\n\t(.*?)"?\s*$`, 55},
		{"spec/wire-formats.md", `(?m)^\| \**([12]\d\d)\** \| (.*?)(?: \(.*\))? \| \[`, 40},
	}
	for _, table := range tables {
		rows := regexp.MustCompile(table.row).FindAllStringSubmatch(string(shared.Read(t, table.file)), -1)
		require.Len(t, rows, table.rows, table.file)
		for _, row := range rows {
			code, err := strconv.ParseUint(row[1], 10, 16)
			require.NoError(t, err)
			assert.Equal(t, strings.Replace(row[2], "*reason*", "local policy", 1), warning.Code(code).Text(), code)
		}
	}
	for video := warning.Code(191); video <= 193; video++ {
		assert.Equal(t, (video + 53).Text(), video.Text())
	}
}

func TestAnotherServersWarning(t *testing.T) {
	field := regexp.MustCompile(`Warning: (.*)\r`).FindSubmatch(shared.Read(t, "samples/cims-reject-403-204.sip"))[1]
	got, err := warning.Parse(string(field))
	require.NoError(t, err)
	require.Len(t, got, 1)
	assert.Equal(t, warning.NoSDSTarget, got[0].Code)
	assert.Equal(t, string(field), warning.Warning{Agent: got[0].Agent, Code: warning.NoSDSTarget}.String())
}

func TestParse(t *testing.T) {
	got, err := warning.Parse(`399 a.example "120 not \"in\", \\ ok" ,301 [::1]:5060 "120 is no code here",399 b "999 new", 399 c "free", 399 d "216"`)
	require.NoError(t, err)
	assert.Equal(t, []warning.Warning{
		{SIPCode: 399, Agent: "a.example", Code: 120, Text: `not "in", \ ok`},
		{SIPCode: 301, Agent: "[::1]:5060", Text: "120 is no code here"},
		{SIPCode: 399, Agent: "b", Code: 999, Text: "new"},
		{SIPCode: 399, Agent: "c", Text: "free"},
		{SIPCode: 399, Agent: "d", Code: 216},
	}, got)
}

func TestParseNamesTheFault(t *testing.T) {
	for field, cause := range map[string]string{
		``:                   "value 1: want a code",
		`399 "no agent"`:     "value 1: want a code",
		`39 a "x"`:           `"39" is not a three-digit code`,
		`399 a "open\"`:      "no closing quote",
		`399 a "x" y`:        "after the closing quote",
		`399 a "x", 399 b x`: "value 2",
	} {
		_, err := warning.Parse(field)
		assert.ErrorContains(t, err, cause, field)
	}
}

func TestTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := warning.Warning{
			Agent: rapid.String().Draw(t, "agent"),
			Text:  rapid.OneOf(rapid.String(), rapid.StringMatching(`120[ \r\n]["\\,a]*`)).Draw(t, "text"),
		}
		require.False(t, strings.ContainsAny(w.String(), "\r\n\x00"))
		got, err := warning.Parse(w.String())
		require.NoError(t, err)
		require.Len(t, got, 1)
		require.Zero(t, got[0].Code)
	})
}

func FuzzParse(f *testing.F) {
	f.Add(`399 a "120 x\"", 301 b "y"`)
	f.Fuzz(func(t *testing.T, field string) {
		all, _ := warning.Parse(field)
		for _, w := range all {
			again, err := warning.Parse(w.String())
			require.NoError(t, err)
			require.Len(t, again, 1)
			require.Equal(t, w.Code, again[0].Code)
		}
	})
}

func ExampleWarning() {
	fmt.Println(warning.Warning{Agent: "mcx.example", Code: warning.NotAffiliated})
	// Output: 399 mcx.example "120 user is not affiliated to this group"
}

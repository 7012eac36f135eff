package warning

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Parse reads the value of one Warning header field, which may list several
// warnings. Codes that this package does not know are kept. On an error it
// also returns the warnings before the fault.
func Parse(field string) ([]Warning, error) {
	var all []Warning
	for rest := field; ; {
		w, after, err := parseOne(rest)
		if err != nil {
			return all, fmt.Errorf("warning value %d: %w", len(all)+1, err)
		}
		all = append(all, w)
		if after = strings.TrimSpace(after); after == "" {
			return all, nil
		}
		var comma bool
		if rest, comma = strings.CutPrefix(after, ","); !comma {
			return all, fmt.Errorf("warning value %d: text after the closing quote", len(all))
		}
	}
}

func parseOne(s string) (w Warning, rest string, err error) {
	head, quoted, found := strings.Cut(s, `"`)
	words := strings.Fields(head)
	if !found || len(words) != 2 {
		return w, "", errors.New("want a code, an agent and a quoted text")
	}
	sipCode := threeDigits(words[0])
	if sipCode == 0 {
		return w, "", fmt.Errorf("%q is not a three-digit code", words[0])
	}
	w = Warning{SIPCode: SIPCode(sipCode), Agent: words[1]}
	if w.Text, rest, err = unquote(quoted); err != nil {
		return w, "", err
	}
	if w.SIPCode == Miscellaneous {
		w.Code, w.Text = cutCode(w.Text)
	}
	return w, rest, nil
}

// unquote reads up to the closing quote; the opening one is already gone.
func unquote(s string) (text, rest string, err error) {
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		if s[i] == '"' {
			return b.String(), s[i+1:], nil
		}
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		b.WriteByte(s[i])
	}
	return "", "", errors.New("the text has no closing quote")
}

// cutCode splits off the code of table 4.9.2-1, if the text opens with one.
func cutCode(text string) (Code, string) {
	first, rest, _ := strings.Cut(text, " ")
	if code := threeDigits(first); code != 0 {
		return Code(code), rest
	}
	return 0, text
}

// threeDigits returns the value of s, or 0 unless s is exactly three digits.
func threeDigits(s string) uint16 {
	n, err := strconv.ParseUint(s, 10, 16)
	if err != nil || len(s) != 3 {
		return 0
	}
	return uint16(n)
}

package file

import (
	"fmt"
	"net/mail"
	"strings"
	"time"
)

// Dates is a file-date. A zero time is absent.
type Dates struct{ Creation, Modification, Read time.Time }

type namedDate struct {
	name string
	at   *time.Time
}

func (d *Dates) named() []namedDate {
	return []namedDate{{"creation", &d.Creation}, {"modification", &d.Modification}, {"read", &d.Read}}
}

// ParseDates reads the value of a file-date. Nothing depends on these, so one that cannot be read is absent.
func ParseDates(text string) (d Dates) {
	for _, word := range words(text) {
		key, value, _ := strings.Cut(word, ":")
		for _, date := range d.named() {
			if strings.EqualFold(key, date.name) {
				*date.at, _ = mail.ParseDate(unquote(value))
			}
		}
	}
	return d
}

// String returns the value of a file-date.
func (d Dates) String() string {
	var parts []string
	for _, date := range d.named() {
		if !date.at.IsZero() {
			parts = append(parts, date.name+`:"`+date.at.Format(time.RFC1123Z)+`"`)
		}
	}
	return strings.Join(parts, " ")
}

// Metadata is the content of the Metadata IE. A zero field is absent.
type Metadata struct {
	Selector
	Dates          Dates
	AvailableUntil time.Time
	Description    string
}

const (
	selectorName     = "file-selector:"
	dateName         = "file-date:"
	availabilityName = "file-availability:"
	descriptionName  = "file-description:"
)

// ParseMetadata reads a Metadata IE. Its attributes may be separated by line
// ends, by spaces or by nothing, and selectors at its beginning need no "file-selector:".
func ParseMetadata(data []byte) (m Metadata, err error) {
	for name, rest := selectorName, string(data); ; {
		value, next, after := cutAttribute(rest, name == descriptionName)
		switch value = strings.Trim(value, " \t\r\n"); {
		case value == "":
		case name == selectorName:
			m.Selector, err = ParseSelector(value)
		case name == dateName:
			m.Dates = ParseDates(value)
		case name == descriptionName:
			m.Description = value
		default:
			if m.AvailableUntil, err = mail.ParseDate(unquote(value)); err != nil {
				err = fmt.Errorf("file-availability: %.50q is not a date and time of RFC 5322", value)
			}
		}
		if err != nil {
			return Metadata{}, fmt.Errorf("the Metadata IE: %w", err)
		}
		if name, rest = next, after; name == "" {
			return m, nil
		}
	}
}

// cutAttribute finds the next attribute's name outside quotes. After free text, that must begin a line.
func cutAttribute(s string, freeText bool) (before, name, after string) {
	quoted := false
	for i := range len(s) {
		if quoted = !freeText && quoted != (s[i] == '"'); quoted || freeText && (i == 0 || s[i-1] != '\n') {
			continue
		}
		for _, name := range [...]string{selectorName, dateName, availabilityName, descriptionName} {
			if end := i + len(name); end <= len(s) && strings.EqualFold(s[i:end], name) {
				return s[:i], name, s[end:]
			}
		}
	}
	return s, "", ""
}

// Marshal returns the IE's content: the attributes that are present, a line
// each. Line ends in the description become spaces.
func (m Metadata) Marshal() []byte {
	var lines []string
	add := func(name, value string) {
		if value != "" {
			lines = append(lines, name+value)
		}
	}
	add(selectorName, m.Selector.String())
	add(dateName, m.Dates.String())
	if !m.AvailableUntil.IsZero() {
		add(availabilityName, m.AvailableUntil.Format(time.RFC1123Z))
	}
	add(descriptionName, strings.NewReplacer("\r", " ", "\n", " ").Replace(m.Description))
	return []byte(strings.Join(lines, "\r\n"))
}

// String returns what Marshal does.
func (m Metadata) String() string { return string(m.Marshal()) }

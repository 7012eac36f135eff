package disk

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"
)

// maxName leaves room for a number within the 255 octets that file systems take.
const maxName = 240

// safeName makes a file name of a sender's label.
func safeName(label string) string {
	name := strings.Map(func(r rune) rune {
		// The bidirectional overrides could disguise the extension.
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) || r >= 0x202a && unicode.Is(unicode.Bidi_Control, r) ||
			runtime.GOOS == "windows" && strings.ContainsRune(`<>:"|?*`, r) {
			return '_'
		}
		return r
	}, strings.ToValidUTF8(label[strings.LastIndexAny(label, `/\`)+1:], "_"))
	switch {
	case strings.Trim(name, ". ") == "":
		return "file"
	case name[0] == '.', !filepath.IsLocal(name): // a program's settings, or a device on Windows
		name = "_" + name
	}
	if stem, extension := split(name); len(name) > maxName {
		return strings.ToValidUTF8(stem[:maxName-len(extension)], "") + extension
	}
	return name
}

func split(name string) (stem, extension string) {
	const longestExtension = 16
	if extension = filepath.Ext(name); len(extension) > longestExtension {
		return name, ""
	}
	return strings.TrimSuffix(name, extension), extension
}

// numbered returns "plan.pdf", "plan (2).pdf" and so on.
func numbered(name string, n int) string {
	if n == 1 {
		return name
	}
	stem, extension := split(name)
	return fmt.Sprintf("%s (%d)%s", stem, n, extension)
}

package capture

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/charset"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

var (
	// logStart is a start line after whatever a log has put before it, and the beginning of a header.
	logStart = regexp.MustCompile(`(?m)(?:^|[^A-Za-z\n])(` + sipStart + `)[ \t]*\r?\n(?:[ \t]*[-\w.]+[ \t]*:|\r?\n)`)
	// escapedStart is one whose line ends a log has escaped.
	escapedStart = regexp.MustCompile(`SIP/2\.0[^\r\n\\#]*(\\r\\n|#015#012)[-\w.]+ ?:`)
	emptyLine    = regexp.MustCompile(`\n[ \t]*\r?\n`)
	headerLine   = regexp.MustCompile(`^(?:[-\w.!%*+~']+[ \t]*:|[ \t]+\S)`)
	boundaryIn   = regexp.MustCompile(`(?i)boundary\s*=\s*(?:"([^"]+)"|([^;\s]+))`)
	sdpLines     = regexp.MustCompile(`^(?:[a-z]=[^\n]*\n?)+`)
	binaryType   = regexp.MustCompile(`(?im)^(?:content-type|c)\s*:\s*application/(?:vnd\.3gpp\.mcdata-(?:signalling|payload|file)|mikey|octet-stream)`)
)

func readText(text []byte) (c Capture, _ error) {
	utf16 := len(text) > 1 && (text[0] == 0 || text[1] == 0 || text[0] >= 0xfe)
	text, _, err := charset.Sniff(text)
	if err != nil {
		return c, err
	}
	// A file that is one sound message is taken as it is, whatever its body looks like.
	whole := sipwire.Datagram(text, len(text))
	if m := messageOf(whole); m.Err == nil && !utf16 && isWhole(text, whole) {
		m.Line = 1
		return Capture{Messages: []Message{m}}, nil
	}
	var mended []string
	if utf16 {
		mended = append(mended, "the text was in UTF-16, which a binary part does not survive")
	}
	if !bytes.Contains(text, []byte("\n")) && bytes.Contains(text, []byte("\r\r")) {
		text, mended = bytes.ReplaceAll(text, []byte("\r"), []byte("\r\n")), append(mended, "lines ended in CR, not CRLF")
	}
	if escape := escapedStart.FindSubmatch(text); escape != nil {
		text, mended = unescape(text, string(escape[1])), append(mended, "line ends were written as "+string(escape[1]))
	}
	line := 1
	for start := logStart.FindSubmatchIndex(text); start != nil; start = logStart.FindSubmatchIndex(text) {
		indent := text[bytes.LastIndexByte(text[:start[2]], '\n')+1 : start[2]]
		m, used := cutFromLog(text[start[2]:], string(indent))
		m.Line, m.Mended = line+bytes.Count(text[:start[2]], []byte("\n")), append(slices.Clone(mended), m.Mended...)
		line += bytes.Count(text[:start[2]+used], []byte("\n"))
		c.Messages, text = append(c.Messages, m), text[start[2]+used:]
	}
	if len(c.Messages) == 0 {
		return c, errors.New("it is neither pcap nor pcapng, and no line of it begins a SIP message")
	}
	return c, nil
}

// isWhole reports whether nothing but line ends follows the frame, and that its length is stated or its own.
func isWhole(text []byte, f sipwire.Frame) bool {
	_, err := sipwire.ContentLength(f.Head)
	return len(bytes.Trim(text, "\r\n")) <= len(f.Head)+len(f.Body) && (err == nil || !logStart.Match(f.Body))
}

// unescape undoes what syslog, or a quoted string, has done to a message.
func unescape(text []byte, lineEnd string) []byte {
	if lineEnd == "#015#012" {
		return regexp.MustCompile(`#0[0-3][0-7]|#177`).ReplaceAllFunc(text, func(code []byte) []byte {
			c, _ := strconv.ParseUint(string(code[1:]), 8, 8) // the pattern has checked it
			return []byte{byte(c)}
		})
	}
	return regexp.MustCompile(`\\(?:[abfnrtv"\\]|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4})`).ReplaceAllFunc(text, func(escape []byte) []byte {
		if plain, err := strconv.Unquote(`"` + string(escape) + `"`); err == nil {
			return []byte(plain)
		}
		return escape
	})
}

// cutFromLog returns the message with which text begins, and how much of text that is.
func cutFromLog(text []byte, before string) (m Message, used int) {
	var mended []string
	indent := ""
	if first := bytes.IndexByte(text, '\n') + 1; before != "" && strings.TrimSpace(before) == "" && bytes.HasPrefix(text[first:], []byte(before)) {
		indent, mended = before, append(mended, "the lines were indented")
	}
	var head []byte
	hadLF := false
	for line := range bytes.Lines(text) {
		plain := bytes.TrimRight(bytes.TrimPrefix(line, []byte(indent)), " \t\r\n")
		if len(plain) > 0 && head != nil && !headerLine.Match(plain) {
			break // the log goes on without an empty line
		}
		if used, hadLF = used+len(line), hadLF || bytes.HasSuffix(line, []byte("\n")) && !bytes.HasSuffix(line, []byte("\r\n")); len(plain) == 0 {
			break
		}
		head = append(append(head, plain...), "\r\n"...)
	}
	if head = append(head, "\r\n"...); hadLF {
		mended = append(mended, "lines ended in LF, not CRLF")
	}
	contentType := ""
	for name, value := range sipwire.Fields(head) {
		if sipmsg.Is(string(name), "Content-Type") {
			contentType = string(value)
		}
	}
	declared, err := sipwire.ContentLength(head)
	body := extentOf(text[used:], contentType, declared, err == nil && !hadLF && indent == "")
	if used += len(body); indent != "" {
		body = bytes.ReplaceAll(bytes.TrimPrefix(body, []byte(indent)), []byte("\n"+indent), []byte("\n"))
	}
	if hadLF && int64(len(body)) != declared {
		body = withCRLF(body, contentType)
	}
	// Whether a last line has its end cannot be seen in a log.
	if trimmed := bytes.TrimRight(body, "\r\n"); err == nil && (int64(len(trimmed)) == declared || int64(len(trimmed)+2) == declared) && int64(len(body)) != declared {
		body = append(bytes.Clone(trimmed), "\r\n"...)[:declared]
	}
	if err == nil && int64(len(body)) != declared {
		mended = append(mended, fmt.Sprintf("Content-Length was %d, but the body has %d octets", declared, len(body)))
	} else if err != nil && !errors.Is(err, sipwire.ErrNoLength) {
		mended = append(mended, fmt.Sprintf("%v; the body has %d octets", err, len(body)))
	}
	m = messageOf(sipwire.Frame{Head: withLength(head, len(body)), Body: body})
	m.Mended = mended
	return m, used
}

var lengthLine = regexp.MustCompile(`(?im)^(?:content-length|l)[ \t]*:[^\n]*\n`)

func withLength(head []byte, length int) []byte {
	if declared, err := sipwire.ContentLength(head); err == nil && declared == int64(length) {
		return head
	}
	return fmt.Appendf(lengthLine.ReplaceAll(head[:len(head)-2], nil), "Content-Length: %d\r\n\r\n", length)
}

func boundaryOf(contentType string) []byte {
	if found := boundaryIn.FindStringSubmatch(contentType); found != nil {
		return []byte("--" + found[1] + found[2])
	}
	return nil
}

// extentOf returns the body with which text begins. Its own form outranks the declared length.
func extentOf(text []byte, contentType string, declared int64, exact bool) []byte {
	if contentType == "" {
		return nil
	}
	if boundary := boundaryOf(contentType); boundary != nil {
		first := bytes.Index(text, boundary)
		if end := bytes.Index(text, append(boundary, "--"...)); end >= 0 && !hasStrayStart(text[first:end]) {
			end += len(boundary) + 2
			if exact && int64(end) <= declared && declared <= int64(len(text)) && len(bytes.TrimSpace(text[end:declared])) == 0 {
				return text[:declared]
			}
			return text[:end+len(text[end:])-len(bytes.TrimPrefix(bytes.TrimPrefix(text[end:], []byte("\r")), []byte("\n")))]
		}
	}
	all := text
	if next := logStart.FindSubmatchIndex(text); next != nil {
		text = text[:bytes.LastIndexByte(text[:next[2]], '\n')+1]
	}
	switch kind := strings.ToLower(contentType); {
	case strings.Contains(kind, "/sdp") && sdpLines.Match(text):
		return sdpLines.Find(text)
	case strings.Contains(kind, "xml"):
		if root := regexp.MustCompile(`<([\w:.-]+)[\s>]`).FindSubmatch(text); root != nil {
			if end := regexp.MustCompile(`</` + regexp.QuoteMeta(string(root[1])) + `\s*>(?:\r?\n)?`).FindIndex(text); end != nil {
				return text[:end[1]]
			}
		}
	case declared > 0 && declared <= int64(len(all)) && (declared == int64(len(all)) || all[declared] == '\n' || all[declared] == '\r' || logStart.FindIndex(all[declared:]) != nil && exact):
		return all[:declared]
	}
	if end := emptyLine.FindIndex(text); end != nil && boundaryOf(contentType) == nil {
		text = text[:end[0]]
	}
	return bytes.TrimRight(text, "\r\n")
}

// hasStrayStart reports whether a multipart seems to run on into the next message, as one that is cut short does.
func hasStrayStart(multipart []byte) bool {
	return logStart.Match(multipart) && !bytes.Contains(bytes.ToLower(multipart), []byte("message/sip"))
}

// withCRLF gives the text in a body its line ends back, and leaves what is binary as it is.
func withCRLF(body []byte, contentType string) []byte {
	convert := func(text []byte) []byte {
		return bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
	}
	boundary := boundaryOf(contentType)
	switch {
	case boundary == nil && binaryType.MatchString("c:"+contentType):
		return body
	case boundary == nil:
		return convert(body)
	}
	if first, _, _ := bytes.Cut(body[max(0, bytes.Index(body, boundary)):], []byte("\n")); bytes.HasSuffix(first, []byte("\r")) {
		return body // only the headers had lost theirs
	}
	parts := bytes.Split(append([]byte("\n"), body...), append([]byte("\n"), boundary...))
	for i, part := range parts {
		if head, content, found := bytes.Cut(part, []byte("\n\n")); found && binaryType.Match(head) {
			parts[i] = slices.Concat(convert(head), []byte("\r\n\r\n"), content)
		} else {
			parts[i] = convert(part)
		}
	}
	return bytes.Join(parts, append([]byte("\r\n"), boundary...))[2:]
}

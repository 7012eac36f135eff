package content

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	stdmime "mime"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
	"syscall"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// maxEnvelope bounds all of an upload that is not the file.
const maxEnvelope = 128 << 10

// upload is clause 10.2.2.2.
func (s *Server) upload(w *paced, r *http.Request, user mcdata.UserID) error {
	kind, params, err := stdmime.ParseMediaType(r.Header.Get("Content-Type"))
	if err != nil || !strings.HasPrefix(kind, "multipart/") || params["boundary"] == "" {
		return &Error{http.StatusUnsupportedMediaType, "an upload is multipart, with a boundary"}
	}
	env := s.env.Load()
	u := &upload{wire: io.LimitedReader{R: w, N: maxEnvelope}, limit: env.Limits.MaxFile(), declared: -1, limits: env.Limits.Body}
	u.parts = multipart.NewReader(&u.wire, params["boundary"])
	u.limitFor = func(params *info.Params) (int64, error) { return fd.UploadLimit(r.Context(), params, user, env) }
	if err := u.advance(); err != nil {
		return err
	}
	id := ID(rand.Text())
	switch err := s.config.Storage.Put(r.Context(), id, user, u); {
	case u.fault != nil:
		return u.fault
	case errors.Is(err, syscall.ENOSPC):
		s.config.Logger.Error("the content server is full", "error", err)
		return &Error{http.StatusInsufficientStorage, "the content server is full"}
	case err != nil:
		return err
	}
	w.Header().Set("Location", string(s.urlOf(id)))
	w.WriteHeader(http.StatusCreated)
	return nil
}

// upload reads as the file in a POST. It ends with io.EOF only when the whole
// request has passed, since mcdata-info may follow the file.
type upload struct {
	wire     io.LimitedReader
	parts    *multipart.Reader
	limits   mime.Limits
	limitFor func(*info.Params) (int64, error)

	hasInfo, hasFile      bool
	file                  io.Reader // nil outside the file's part
	size, declared, limit int64
	fault                 error
}

func (u *upload) Read(b []byte) (n int, err error) {
	if u.file != nil && u.fault == nil {
		n, err = u.file.Read(b)
		u.size, u.wire.N = u.size+int64(n), max(u.wire.N, maxEnvelope)
		switch {
		case err == nil:
			u.fault = u.checkSize()
		case err != io.EOF:
			u.fault = u.malformed(err)
		case u.declared >= 0 && u.size != u.declared:
			u.fault = u.malformed(fmt.Errorf("the file has %d octets, and its Content-Length says %d", u.size, u.declared))
		default:
			u.fault = u.advance()
		}
	}
	if u.fault != nil {
		return 0, u.fault
	} else if u.file == nil {
		return n, io.EOF
	}
	return n, nil
}

func (u *upload) checkSize() error {
	if max(u.size, u.declared) > u.limit {
		return &Error{http.StatusRequestEntityTooLarge, fmt.Sprintf("the file is over the limit of %d octets", u.limit)}
	}
	return nil
}

func (u *upload) malformed(cause error) error {
	if u.wire.N <= 0 {
		return &Error{http.StatusRequestEntityTooLarge, fmt.Sprintf("what surrounds the file is over %d octets", maxEnvelope)}
	}
	return &Error{http.StatusBadRequest, "the upload cannot be read: " + cause.Error()}
}

// advance goes on to the file's part, or after that to the end.
func (u *upload) advance() error {
	for u.file = nil; u.file == nil; {
		part, err := u.parts.NextPart()
		switch {
		case err == io.EOF && u.hasInfo && u.hasFile: // a wrapped one is a cut request
			return u.checkSize()
		case err == io.EOF:
			return u.malformed(errors.New("it needs an mcdata-info part and a file"))
		case err != nil:
			return u.malformed(err)
		}
		if err := u.take(part); err != nil {
			return err
		}
	}
	return u.checkSize()
}

func (u *upload) take(part *multipart.Part) error {
	kind, _, _ := stdmime.ParseMediaType(part.Header.Get("Content-Type"))
	isInfo := kind == string(mime.TypeInfo) || kind+"+xml" == string(mime.TypeInfo)
	body, encoded := io.Reader(part), strings.EqualFold(part.Header.Get("Content-Transfer-Encoding"), "base64")
	if encoded {
		body = base64.NewDecoder(base64.StdEncoding, part)
	}
	switch {
	case isInfo && u.hasInfo, !isInfo && u.hasFile:
		return u.malformed(errors.New("it has a second file or mcdata-info part; that is told by the type " + string(mime.TypeInfo)))
	case isInfo:
		return u.takeInfo(body)
	}
	u.file, u.hasFile = body, true
	if length := part.Header.Get("Content-Length"); length != "" && !encoded {
		size, err := strconv.ParseUint(length, 10, 63)
		if u.declared = int64(size); err != nil {
			return u.malformed(fmt.Errorf("the file's Content-Length %.30q is not a number", length))
		}
	}
	return nil
}

func (u *upload) takeInfo(body io.Reader) error {
	data, err := io.ReadAll(body)
	if err != nil {
		return u.malformed(err)
	}
	params, err := info.Parse(data, u.limits)
	if err != nil {
		return u.malformed(err)
	}
	u.hasInfo = true
	u.limit, err = u.limitFor(params)
	r, refused := err.(*mcdata.Rejection) //nolint:errorlint // one that is wrapped is a failed look-up
	if !refused || r.Status >= 500 {
		return err
	}
	status, cause := http.StatusForbidden, *r
	if r.Status == http.StatusBadRequest {
		status = http.StatusBadRequest
	}
	cause.Step = mcdata.Step{}
	_, text, _ := strings.Cut(cause.Error(), ": ") // without the status of SIP
	return &Error{status, text}
}

package sipadapter

import (
	"log/slog"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

func (n *Node) observe(msg sip.Message) {
	if n.config.OnMessage == nil {
		return
	}
	if err := guarded(func() error { n.config.OnMessage(msg); return nil }); err != nil {
		n.config.Logger.Error("OnMessage failed", "error", err)
	}
}

func (f *flow) log(level slog.Level, message string, attrs ...slog.Attr) {
	logger := f.node.config.Logger
	if !logger.Enabled(f.node.ctx, level) {
		return
	}
	if f.first.request != nil {
		attrs = append(attrs, slog.String("call-id", sipmsg.Field(f.first.request, "Call-ID")))
	}
	logger.LogAttrs(f.node.ctx, level, message, attrs...)
}

func (f *flow) logDecision(out mcdata.Outcome) {
	attrs := []slog.Attr{slog.String("clause", string(out.Step.Clause)), slog.String("step", string(out.Step.Number))}
	r, level := out.Rejection, slog.LevelInfo
	if r == nil || r.Status < 400 {
		if f.call == nil {
			f.log(slog.LevelDebug, "passed", append(attrs, slog.Int("onward", len(out.Requests)))...)
		}
		return
	}
	attrs = append(attrs, slog.Int("status", int(r.Status)), slog.Int("warning", int(r.Warning)), slog.String("cause", r.Cause))
	if r.Err != nil {
		attrs = append(attrs, slog.Any("error", r.Err))
		if r.Status >= 500 || r.Warning == warning.GroupUnavailable {
			level = slog.LevelWarn
		}
	}
	f.log(level, "refused", attrs...)
}

// logUnheeded records a failure that no continuation will report to anybody.
func (f *flow) logUnheeded(a mcdata.Answer) {
	if a.Response.StatusCode >= 300 && a.Request.Method == sip.MESSAGE {
		f.log(slog.LevelWarn, "not delivered", slog.Int("status", a.Response.StatusCode), slog.String("onward-call-id", sipmsg.Field(a.Request, "Call-ID")))
	}
}

func (n *Node) logUnsent(err error) {
	if err != nil {
		n.config.Logger.Warn("the response could not be sent", "error", err)
	}
}

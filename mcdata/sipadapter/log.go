package sipadapter

import (
	"log/slog"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

func (f *flow) log(level slog.Level, message string, attrs ...slog.Attr) {
	logger := f.node.config.Logger
	if !logger.Enabled(f.node.ctx, level) {
		return
	}
	if f.first.request != nil {
		attrs = append(attrs, slog.String("call-id", sipmsg.Field(f.first.request, "Call-ID")))
	}
	r := slog.NewRecord(time.Now(), level, message, 0) // the caller would always be this line
	r.AddAttrs(attrs...)
	_ = logger.Handler().Handle(f.node.ctx, r) // as in slog.Logger, there is nowhere to report it
}

// logDecision also logs a refusal within a session, which is no Decision.
func (f *flow) logDecision(out mcdata.Outcome) {
	d, decided := f.decision(out)
	r, level, message := out.Rejection, slog.LevelInfo, "decision"
	if decided {
		f.node.report(d)
	} else if message = "refused"; r == nil || r.Status < 400 {
		return
	}
	if r != nil && r.Err != nil && (r.Status >= 500 || r.Warning == warning.GroupUnavailable) {
		level = slog.LevelWarn
	}
	if !f.node.config.Logger.Enabled(f.node.ctx, level) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 9),
		slog.String("method", string(d.Method)), slog.String("clause", string(d.Step.Clause)), slog.String("step", string(d.Step.Number)),
		slog.Int("status", int(d.Status)), slog.Int("warning", int(d.Warning)), slog.Int64("microseconds", d.Duration.Microseconds()))
	if r != nil && r.Cause != "" {
		attrs = append(attrs, slog.String("cause", r.Cause))
	}
	if r != nil && r.Err != nil {
		attrs = append(attrs, slog.Any("error", r.Err))
	}
	f.log(level, message, attrs...)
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

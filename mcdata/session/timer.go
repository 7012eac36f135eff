package session

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

const (
	statusIntervalTooSmall = 422
	// longestInterval keeps a peer from making a dead session last for ever.
	longestInterval = 24 * time.Hour
)

// sessionTimer is RFC 4028 for one dialog.
type sessionTimer struct {
	interval time.Duration
	minimum  time.Duration // the largest Min-SE heard; 0 if none
	ours     bool          // we are the refresher

	refreshAt, expiresAt time.Time
	pending              *sip.Request // our refresh
	canUpdate            bool         // the peer allows UPDATE
}

func minInterval(env *mcdata.Env) time.Duration {
	return max(cmp.Or(env.Sessions.MinExpires, mcdata.DefaultMinSessionExpires), time.Second)
}

func sessionInterval(env *mcdata.Env) time.Duration {
	return max(cmp.Or(env.Sessions.Expires, mcdata.DefaultSessionExpires), minInterval(env))
}

// intervalIn reads Session-Expires or Min-SE. It returns 0 if that is absent.
func intervalIn(m sipmsg.Message, name string) (time.Duration, error) {
	digits, _ := sipmsg.Cut(sipmsg.Field(m, name), ';')
	n, err := strconv.ParseUint(digits, 10, 32)
	if digits != "" && (err != nil || n == 0) {
		return 0, fmt.Errorf("%s: %.20q is not a number of seconds", name, digits)
	}
	return min(time.Duration(n)*time.Second, longestInterval), nil
}

func refresherIn(m sipmsg.Message) string {
	refresher, _ := sipmsg.Param(sipmsg.Field(m, "Session-Expires"), "refresher")
	return strings.ToLower(refresher)
}

func seconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

func supportsTimer(req *sip.Request) bool {
	return lists(req, "Supported", timerTag) || lists(req, "Require", timerTag)
}

func checkInterval(req *sip.Request, env *mcdata.Env) *mcdata.Rejection {
	asked, err1 := intervalIn(req, "Session-Expires")
	_, err2 := intervalIn(req, "Min-SE")
	if err := cmp.Or(err1, err2); err != nil {
		return mcdata.Unreadable(err)
	}
	// A caller without the extension could not act on a 422.
	if least := minInterval(env); asked != 0 && asked < least && supportsTimer(req) {
		return &mcdata.Rejection{Status: statusIntervalTooSmall, Headers: []sip.Header{sip.NewHeader("Min-SE", seconds(least))}}
	}
	return nil
}

// ask puts the interval into our request (section 7.1).
func (t *sessionTimer) ask(req *sip.Request, params string) {
	req.AppendHeader(sip.NewHeader("Session-Expires", seconds(t.interval)+params))
	if t.minimum > 0 {
		req.AppendHeader(sip.NewHeader("Min-SE", seconds(t.minimum)))
	}
}

// lengthen takes a 422, and reports whether another try could do better.
func (t *sessionTimer) lengthen(res *sip.Response) bool {
	least, _ := intervalIn(res, "Min-SE")
	if res.StatusCode != statusIntervalTooSmall || least <= t.interval {
		return false
	}
	t.interval, t.minimum = least, least
	return true
}

// agree settles the timer in our 2xx to req (section 9). Unless req decides it, the refresher stays.
func (t *sessionTimer) agree(req *sip.Request, res *sip.Response, m *machine) {
	asked, _ := intervalIn(req, "Session-Expires")
	least, _ := intervalIn(req, "Min-SE")
	t.minimum = max(t.minimum, least)
	t.interval = max(min(cmp.Or(asked, longestInterval), sessionInterval(m.env)), least, min(minInterval(m.env), mcdata.DefaultMinSessionExpires))
	if refresher := refresherIn(req); !supportsTimer(req) {
		t.ours = true
	} else {
		t.ours = refresher == "uas" || t.ours && refresher != "uac"
		res.AppendHeader(sip.NewHeader("Require", timerTag))
	}
	refresher := "uac"
	if t.ours {
		refresher = "uas"
	}
	res.AppendHeader(sip.NewHeader("Session-Expires", seconds(t.interval)+";refresher="+refresher))
	t.restart(m.now)
}

// agreed takes the peer's 2xx (section 7.2). If that has no interval we go on
// refreshing, as nothing else would find out that the peer has gone.
func (t *sessionTimer) agreed(res *sip.Response, m *machine) {
	given, _ := intervalIn(res, "Session-Expires")
	t.interval = max(cmp.Or(given, t.interval), min(minInterval(m.env), mcdata.DefaultMinSessionExpires))
	t.ours = given == 0 || refresherIn(res) != "uas"
	t.restart(m.now)
}

// restart is section 10.
func (t *sessionTimer) restart(now time.Time) {
	if t.ours {
		t.refreshAt, t.expiresAt = now.Add(t.interval/2), now.Add(t.interval)
	} else {
		t.refreshAt, t.expiresAt = time.Time{}, now.Add(t.interval-min(32*time.Second, t.interval/3))
	}
}

func (l *leg) superviseSession() {
	switch t := &l.timer; {
	case l.m.due(t.expiresAt):
		l.abort(sessionExpired)
	case !l.m.due(t.refreshAt):
	case t.pending != nil || l.unacked != nil || l.modifying != nil:
		t.refreshAt = l.m.now.Add(t1) // one INVITE at a time (RFC 3261 section 14.1)
	default:
		l.refresh()
	}
}

// refresh is section 7.4.
func (l *leg) refresh() {
	t, method := &l.timer, sip.INVITE
	if t.canUpdate {
		method = sip.UPDATE
	}
	t.refreshAt, t.pending = time.Time{}, l.m.send(l.next(method, l.m.branch()))
	l.describeOwnEnd(t.pending)
	if t.ask(t.pending, ";refresher=uac"); method == sip.INVITE {
		l.own = l.own.settled(l.theirs)
		sipmsg.SetBody(t.pending, string(mime.TypeSDP), l.own.Marshal())
	}
}

func (l *leg) takeRefreshAnswer(res *sip.Response) {
	t, m := &l.timer, l.m
	t.pending = nil
	switch status := res.StatusCode; {
	case l.phase != live:
	case res.IsSuccess():
		l.retarget(res)
		t.agreed(res, m)
	case status == sip.StatusRequestTimeout, status == sip.StatusCallTransactionDoesNotExists:
		l.abort(sessionExpired)
	case !t.ours, !t.refreshAt.IsZero():
		// The peer's own refresh has come meanwhile.
	case t.lengthen(res):
		l.refresh()
	case t.canUpdate && (status == sip.StatusMethodNotAllowed || status == sip.StatusNotImplemented):
		t.canUpdate = false
		l.refresh()
	case status == sip.StatusRequestPending:
		t.refreshAt = m.now.Add(l.backOff())
	default:
		t.refreshAt = m.now.Add(max(t.expiresAt.Sub(m.now)/2, t2))
	}
}

// Mcdata-client signs on, sends and receives short data, files and alerts, and chats, as one user of a site file.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
)

const (
	sendSynopsis      = "mcdata-client send -site FILE -user USER ADDRESSEE [-report KIND] (TEXT... | -body FILE)"
	sendFileSynopsis  = "mcdata-client send-file -site FILE -user USER ADDRESSEE [-over http|media] [-report] FILE"
	alertSynopsis     = "mcdata-client alert -site FILE -user USER [-group GROUP] [-at LATITUDE,LONGITUDE] [-cancel [-of USER]]"
	listenSynopsis    = "mcdata-client listen -site FILE -user USER [-count N] [-save DIR] [-files CHOICE] [-deferred]"
	chatSynopsis      = "mcdata-client chat -site FILE -user USER [ADDRESSEE] [-report KIND]"
	loginSynopsis     = "mcdata-client login -site FILE -user USER [-token TOKEN] [-off]"
	affiliateSynopsis = "mcdata-client affiliate -site FILE -user USER [GROUP... | -none]"
	next              = "\n       "
	synopsis          = "usage: " + sendSynopsis + next + sendFileSynopsis + next + alertSynopsis + next + listenSynopsis + next + chatSynopsis + next + loginSynopsis + next + affiliateSynopsis + addressee
	addressee         = "\nADDRESSEE is -to USER, -group GROUP, -alias ALIAS, -adhoc USER,... or -criteria TAG,..."
)

func main() { cli.Main("mcdata-client", run) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) == 0 {
		return cli.Usage(synopsis)
	}
	switch args[0] {
	case "send":
		return send(ctx, args[1:], os.Stdin, stdout, stderr)
	case "send-file":
		return sendFile(ctx, args[1:], stdout, stderr)
	case "alert":
		return sendAlert(ctx, args[1:], stdout, stderr)
	case "listen":
		return listen(ctx, args[1:], stdout, stderr)
	case "chat":
		return chat(ctx, args[1:], os.Stdin, stdout, stderr)
	case "login":
		return login(ctx, args[1:], stdout, stderr)
	case "affiliate":
		return affiliate(ctx, args[1:], stdout, stderr)
	case "help", "-h", "-help", "--help":
		fmt.Fprintln(stdout, synopsis+"\n\nAdd -h to a command for its flags.")
		return flag.ErrHelp
	}
	return cli.Usage("%q is not a command\n%s", args[0], synopsis)
}

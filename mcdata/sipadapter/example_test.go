package sipadapter_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// A server, and a client that sends its user a message through it.
func ExampleNode() {
	ctx, quiet := context.Background(), slog.New(slog.DiscardHandler)
	must := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	// The client listens first, as this site has its address in place of a SIP core.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	config := mcdatatest.Config()
	config.Users[0].Bindings[0].Contact = mcdata.Address(listener.Addr().String())
	db, err := site.New(config)
	must(err)

	server, err := sipadapter.New(sipadapter.Config{Router: mcdata.NewRouter(mcdata.RoleServer, sds.Routes()), Env: db.Env(), Logger: quiet})
	must(err)
	address, err := server.Listen("127.0.0.1:0")
	must(err)

	alice, told := mcdatatest.Alice, make(chan mcdata.Indication, 1)
	client, err := sipadapter.New(sipadapter.Config{
		Router:       mcdata.NewRouter(mcdata.RoleClient, sds.Routes()),
		Env:          &mcdata.Env{PSI: config.PSI, Client: mcdata.Client{User: alice, PublicID: mcdatatest.PublicID(alice), AssertIdentity: true}},
		NextHop:      sipadapter.Hop{Address: address},
		OnIndication: func(i mcdata.Indication) { told <- i },
		Logger:       quiet,
	})
	must(err)
	must(client.Accept(listener))

	must(client.Do(ctx, sds.Message{To: alice, Payloads: []tlv.Payload{tlv.Text("Radio check")}}.Send))
	fmt.Println((<-told).(sds.Received).Text())
	must(errors.Join(server.Shutdown(ctx), client.Shutdown(ctx)))
	// Output: Radio check
}

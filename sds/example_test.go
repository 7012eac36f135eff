package sds_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func ExampleControllingMessage() {
	env := mcdatatest.Env() // or your own Profiles, Groups, Affiliations and Bindings
	for _, sender := range []mcdata.UserID{mcdatatest.Alice, mcdatatest.Dave} {
		out, err := sds.ControllingMessage(context.Background(), mcdatatest.GroupSDS(mcdatatest.From(sender)), env)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(out.Response.StatusCode, "at step", out.Step.Number, "with", len(out.Requests), "requests")
	}
	// Output:
	// 202 at step 7 with 2 requests
	// 403 at step 6g with 0 requests
}

func ExampleMessage_Send() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), sds.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	m := sds.Message{To: mcdatatest.Bob, Payloads: []tlv.Payload{tlv.Text("Hydrant 12 is dry")}, Request: tlv.RequestDelivery}
	if err := alice.Do(m.Send); err != nil {
		log.Fatal(err)
	}
	fmt.Println(mcdatatest.Hears[sds.Received](bob).Text())
	fmt.Println(mcdatatest.Hears[sds.Report](alice).Disposition)
	// Output:
	// Hydrant 12 is dry
	// DELIVERED
}

func ExampleInvitation_Start() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), sds.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	if err := alice.Do(sds.Invitation{To: mcdatatest.Bob}.Start); err != nil {
		log.Fatal(err)
	}
	chat := mcdatatest.Hears[sds.SessionStarted](alice).Session
	if err := alice.Do(chat.Send(sds.Message{Payloads: []tlv.Payload{tlv.Text("Are you on scene?")}})); err != nil {
		log.Fatal(err)
	}
	fmt.Println(mcdatatest.Hears[sds.SessionStarted](bob).Session.Peer)
	fmt.Println(mcdatatest.Hears[sds.Received](bob).Text())
	// Output:
	// sip:alice@mcx.example
	// Are you on scene?
}

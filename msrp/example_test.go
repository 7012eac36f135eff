package msrp_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"strings"

	"github.com/go-mcdata/go-mcdata/msrp"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Alice offers a session and Bob answers. Their SDP would travel in SIP.
func Example() {
	ctx := context.Background()
	alice, bob := msrp.NewEndpoint(msrp.Config{}), msrp.NewEndpoint(msrp.Config{})
	defer alice.Close()
	defer bob.Close()
	listener := must(new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0"))
	_ = bob.Accept(listener)

	offer := msrp.Media{Path: msrp.Path{must(msrp.NewURI("127.0.0.1:9", false, nil))}, Setup: msrp.Active, AcceptTypes: []string{"text/plain"}}
	sending := must(alice.Open(offer.Path, nil))
	sdp := must(msrp.Describe(offer)).Marshal()

	received := must(msrp.ParseDescription(sdp)).Media()
	answer := msrp.Media{Path: msrp.Path{must(msrp.NewURI(listener.Addr().String(), false, nil))}, Setup: received.Setup.Answer(msrp.Passive), AcceptTypes: []string{"text/*"}}
	receiving := must(bob.Open(answer.Path, func(in *msrp.Incoming) error {
		text, err := io.ReadAll(in.Body)
		fmt.Println(in.ContentType, string(text))
		return err
	}))
	sdp = must(msrp.Describe(answer)).Marshal()
	offerer, _, _ := msrp.Negotiate(received, answer)
	go func() { _ = receiving.Start(ctx, offerer) }()

	_, answerer, _ := msrp.Negotiate(offer, must(msrp.ParseDescription(sdp)).Media())
	fmt.Println(sending.Start(ctx, answerer))
	fmt.Println(sending.Send(ctx, msrp.Message{ContentType: "text/plain", Body: strings.NewReader("Hello")}))
	// Output:
	// <nil>
	// text/plain Hello
	// <nil>
}

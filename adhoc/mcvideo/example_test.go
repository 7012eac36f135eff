package mcvideo_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

func ExampleInvitation_Start() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), mcvideo.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	if err := alice.Do(mcvideo.Invitation{AdHoc: mcdata.AdHoc{Users: []mcdata.UserID{mcdatatest.Bob}}}.Start); err != nil {
		log.Fatal(err)
	}
	for _, told := range bob.Told {
		if started, is := told.(mcvideo.CallStarted); is {
			fmt.Println("called by", started.Call.From)
		}
	}
	// Output: called by sip:alice@mcx.example
}

package alert_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

func ExampleRaise_Send() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), alert.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	if err := alice.Do(alert.Raise{Group: mcdatatest.Fire}.Send); err != nil {
		log.Fatal(err)
	}
	raised := mcdatatest.Hears[alert.Raised](bob)
	fmt.Println(raised.From, "alerts", raised.Group)
	// Output: sip:alice@mcx.example alerts sip:fire@mcx.example
}

package mcdata_test

import (
	"context"
	"fmt"
	"log"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/sds"
)

func ExampleRouter_Handle() {
	router := mcdata.NewRouter(mcdata.RoleServer, sds.Routes())
	req := mcdatatest.GroupSDS(mcdatatest.At(mcdata.RoleOriginating))

	out, err := router.Handle(context.Background(), req, mcdata.FromCore, mcdatatest.Env())
	if err != nil {
		log.Fatal(err) // answer 500
	}
	fmt.Println(out.Step)
	fmt.Println(out.Requests[0].Recipient.String(), "is to answer first:", out.Response == nil)
	// Output:
	// TS 24.282 9.2.2.3.1 step 15
	// sip:controlling@mcx.example is to answer first: true
}

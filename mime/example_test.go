package mime_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func ExampleParse() {
	req := mcdatatest.GroupSDS(mcdatatest.Payloads(tlv.Text("Hydrant 12 is dry")))

	body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	params, err1 := info.In(body, mime.Limits{})
	data, err2 := tlv.ParseDataPayload(body.First(mime.TypePayload).Data)
	if err := errors.Join(err1, err2); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s for %s: %s\n", params.RequestType, params.RequestURI, data.Payloads[0].Data)
	// Output: group-sds for sip:fire@mcx.example: Hydrant 12 is dry
}

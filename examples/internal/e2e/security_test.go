package e2e_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSecureDemo(t *testing.T) {
	out := start(t, "demo", "-scenario", "secure").exits(0).stdout.String()
	assert.Regexp(t, `(?s)occurs [1-9]\d* times.*MESSAGE one-to-one-sds \(ciphertext\) with an I_MESSAGE.*MSRP SEND \(ciphertext\).*GET the file.*MSRP SEND the file`, out)
	assert.Equal(t, 4, strings.Count(out, "occurs 0 times"))
	assert.Regexp(t, `(?s)GET the file.*in the \d{6,} octets.*MSRP SEND the file.*in the \d{6,} octets`, out, "the files have passed the tap")
}

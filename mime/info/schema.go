package info

// kind is how an element holds its value.
type kind uint8

const (
	plainText kind = iota
	plainBoolean
	plainInteger
	wrappedURI
	wrappedString
	wrappedBoolean
)

// wrapper returns the name of the child that holds the value, or "".
func (k kind) wrapper() string {
	switch k {
	case wrappedURI:
		return "mcdataURI"
	case wrappedString:
		return "mcdataString"
	case wrappedBoolean:
		return "mcdataBoolean"
	default:
		return ""
	}
}

type field struct {
	name  string
	place place
	kind  kind
	value *string
}

const fieldCount = 17

// fields ties the elements to p, in the schema's order.
func (p *Params) fields() [fieldCount]field {
	return [fieldCount]field{
		{"mcdata-access-token", inParams, wrappedString, &p.AccessToken},
		{"request-type", inParams, plainText, (*string)(&p.RequestType)},
		{"mcdata-request-uri", inParams, wrappedURI, (*string)(&p.RequestURI)},
		{"mcdata-calling-user-id", inParams, wrappedURI, (*string)(&p.CallingUser)},
		{"mcdata-called-party-id", inParams, wrappedURI, (*string)(&p.CalledParty)},
		{"mcdata-calling-group-id", inParams, wrappedURI, (*string)(&p.CallingGroup)},
		{"alert-ind", inParams, wrappedBoolean, (*string)(&p.Alert)},
		{"originated-by", inParams, wrappedURI, (*string)(&p.OriginatedBy)},
		{"mcdata-client-id", inParams, wrappedString, (*string)(&p.ClientID)},
		{"mcdata-controller-psi", inParams, wrappedURI, (*string)(&p.ControllerPSI)},
		{"emergency-ind", inAnyExt, plainBoolean, (*string)(&p.Emergency)},
		{"imminentperil-ind", inAnyExt, plainBoolean, (*string)(&p.ImminentPeril)},
		{"functional-alias-URI", inAnyExt, wrappedURI, (*string)(&p.Alias)},
		{"called-functional-alias-URI", inAnyExt, wrappedURI, (*string)(&p.CalledAlias)},
		{"call-to-functional-alias-ind", inAnyExt, plainBoolean, (*string)(&p.CallToAlias)},
		{"user-requested-priority", inAnyExt, plainInteger, (*string)(&p.RequestedPriority)},
		{"used-priority", inAnyExt, plainInteger, (*string)(&p.UsedPriority)},
	}
}

// publishedName maps the names of drafts to those of the schema.
func publishedName(name string) string {
	switch name {
	case "mcdata-calling-user-identity":
		return "mcdata-calling-user-id"
	case "session-type":
		return "request-type"
	}
	return name
}

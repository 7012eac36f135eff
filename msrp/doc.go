// Package msrp is the Message Session Relay Protocol (RFC 4975) over TCP and
// TLS, with either end connecting (RFC 6135) and with media anchoring (RFC
// 6714). It needs nothing else in this module.
//
// A session has three stages:
//
//  1. Make a URI with NewURI, and Open a Session for it on an Endpoint.
//  2. Exchange a Description with the peer, by SIP or otherwise. Negotiate
//     tells from the offer and the answer who connects to whom.
//  3. Start the Session. From then on Send writes messages, and the Handler reads them.
//
// Messages are streams in both directions, so their size costs no memory.
//
// An Endpoint is no relay of RFC 4976, and does not check a=fingerprint: a TLS
// peer needs a certificate that Config.TLS trusts.
package msrp

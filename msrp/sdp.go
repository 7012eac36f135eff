package msrp

import (
	"errors"
	"fmt"
	"hash/fnv"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/go-mcdata/go-mcdata/internal/sdpdoc"
)

// ErrNoMedia marks SDP that can be read, but has no MSRP section that can be used.
var ErrNoMedia = errors.New("the SDP has no usable MSRP media")

// KeyManagement is the attribute of RFC 4567. One at session level counts among a section's Others, unless that has its own.
const KeyManagement = "key-mgmt"

func isKeyManagement(a sdp.Attribute) bool { return strings.EqualFold(a.Key, KeyManagement) }

// Description is an SDP offer or answer with an MSRP section. It is immutable,
// and keeps the lines that it does not understand.
type Description struct {
	doc   sdp.SessionDescription
	at    int // the MSRP section among the others
	media Media
}

// ParseDescription reads SDP, and takes its first usable MSRP section. It
// forgives LF line ends, lines out of order, and a missing or empty s= or t=.
func ParseDescription(data []byte) (*Description, error) {
	doc, err := sdpdoc.Parse(data)
	if err != nil {
		return nil, err
	}
	fault := ErrNoMedia
	for at, section := range doc.MediaDescriptions {
		name := section.MediaName
		protocol := strings.ToUpper(strings.Join(name.Protos, "/"))
		if !strings.EqualFold(name.Media, "message") || name.Port.Value == 0 || protocol != "TCP/MSRP" && protocol != "TCP/TLS/MSRP" {
			continue
		}
		media, err := readMedia(doc, section)
		if err == nil && media.Path[0].Secure != (protocol == "TCP/TLS/MSRP") {
			err = fmt.Errorf("the scheme of a=path does not fit %s", protocol)
		}
		if err == nil {
			return &Description{*doc, at, media}, nil
		}
		fault = fmt.Errorf("%w: %w", ErrNoMedia, err)
	}
	return nil, fault
}

func readMedia(doc *sdp.SessionDescription, section *sdp.MediaDescription) (m Media, err error) {
	m.Direction = SendReceive
	for i, a := range slices.Concat(doc.Attributes, section.Attributes) {
		switch name, value := strings.ToLower(a.Key), strings.TrimSpace(a.Value); name {
		case string(SendReceive), string(SendOnly), string(ReceiveOnly), string(Inactive):
			m.Direction = Direction(name)
		case "setup":
			// RFC 6135 has holdconn ignored.
			if s := Setup(strings.ToLower(value)); s == Active || s == Passive || s == ActPass {
				m.Setup = s
			}
		case "path":
			if m.Path != nil {
				return m, errors.New("more than one a=path")
			}
			if m.Path, err = ParsePath(value); err != nil {
				return m, fmt.Errorf("a=path: %w", err)
			}
		case "accept-types":
			m.AcceptTypes = append(m.AcceptTypes, strings.Fields(value)...)
		case "max-size":
			size, _ := strconv.ParseUint(value, 10, 63) // it is only advice
			m.MaxSize = int64(size)
		case "msrp-cema":
			m.Anchored = true
		default:
			if i >= len(doc.Attributes) || name == KeyManagement && !slices.ContainsFunc(section.Attributes, isKeyManagement) {
				m.Others = append(m.Others, Attribute{a.Key, a.Value})
			}
		}
	}
	if m.Path == nil || m.Path.last().Session == "" {
		return m, errors.New("no a=path with a session ID")
	}
	if err := m.Path.check(); err != nil {
		return m, fmt.Errorf("a=path: %w", err)
	}
	for _, c := range []*sdp.ConnectionInformation{doc.ConnectionInformation, section.ConnectionInformation} {
		if c != nil && c.Address != nil {
			m.Address = net.JoinHostPort(c.Address.Address, strconv.Itoa(section.MediaName.Port.Value))
		}
	}
	return m, nil
}

// Describe returns the SDP whose one section is m.
func Describe(m Media) (*Description, error) {
	if err := m.Path.check(); err != nil {
		return nil, err
	}
	if len(m.AcceptTypes) == 0 {
		return nil, errors.New("the media has no AcceptTypes")
	}
	id := fnv.New32a()
	id.Write([]byte(m.Path[0].Session))
	d := &Description{doc: sdp.SessionDescription{
		Origin:            sdp.Origin{Username: "-", SessionID: uint64(id.Sum32()), SessionVersion: 1},
		SessionName:       "-",
		TimeDescriptions:  []sdp.TimeDescription{{}},
		MediaDescriptions: []*sdp.MediaDescription{{}},
	}}
	d, err := d.With(m)
	if err != nil {
		return nil, err
	}
	c, o := d.doc.ConnectionInformation, &d.doc.Origin
	o.NetworkType, o.AddressType, o.UnicastAddress, o.SessionVersion = c.NetworkType, c.AddressType, c.Address.Address, 1
	return d, nil
}

// Media returns the MSRP section. Do not modify its slices.
func (d *Description) Media() Media { return d.media }

// With returns the next version of d, with m as its MSRP section.
func (d *Description) With(m Media) (*Description, error) {
	if err := m.Path.check(); err != nil {
		return nil, err
	}
	if m.Address == "" {
		m.Address = m.Path[0].Address()
	}
	host, digits, _ := net.SplitHostPort(m.Address)
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || port == 0 || host == "" || !alphanumericOr(host, "-._:") {
		return nil, fmt.Errorf("%.80q is not a host and port", m.Address)
	}
	next, section := d.clone(), *d.doc.MediaDescriptions[d.at]
	section.MediaName = sdp.MediaName{Media: "message", Port: sdp.RangedPort{Value: int(port)}, Protos: []string{"TCP", "MSRP"}, Formats: []string{"*"}}
	if m.Path[0].Secure {
		section.MediaName.Protos = []string{"TCP", "TLS", "MSRP"}
	}
	section.Attributes = m.attributes()
	section.ConnectionInformation = &sdp.ConnectionInformation{NetworkType: "IN", AddressType: "IP4", Address: &sdp.Address{Address: host}}
	if strings.Contains(host, ":") {
		section.ConnectionInformation.AddressType = "IP6"
	}
	if len(d.doc.MediaDescriptions) == 1 { // or the other sections would move too
		next.doc.ConnectionInformation, section.ConnectionInformation = section.ConnectionInformation, nil
	}
	next.doc.Attributes = slices.DeleteFunc(slices.Clone(d.doc.Attributes), func(a sdp.Attribute) bool {
		return slices.Contains([]string{"path", "setup", "accept-types", "msrp-cema", KeyManagement}, strings.ToLower(a.Key))
	})
	next.doc.MediaDescriptions[d.at], next.media = &section, m
	next.doc.Origin.SessionVersion++
	_, err = sdpdoc.Marshal(&next.doc)
	return next, err
}

func (m Media) attributes() (list []sdp.Attribute) {
	add := func(present bool, name, value string) {
		if present {
			list = append(list, sdp.Attribute{Key: name, Value: value})
		}
	}
	add(m.Direction != "", string(m.Direction), "")
	add(true, "path", m.Path.String())
	add(len(m.AcceptTypes) > 0, "accept-types", strings.Join(m.AcceptTypes, " "))
	add(m.MaxSize > 0, "max-size", strconv.FormatInt(m.MaxSize, 10))
	add(m.Setup != "", "setup", string(m.Setup))
	add(m.Anchored, "msrp-cema", "")
	for _, a := range m.Others {
		add(true, a.Name, a.Value)
	}
	return list
}

func (d *Description) clone() *Description {
	next := *d
	next.doc.MediaDescriptions = slices.Clone(d.doc.MediaDescriptions)
	return &next
}

// Alone returns d without its other sections.
func (d *Description) Alone() *Description {
	next := *d
	next.doc.MediaDescriptions, next.at = d.doc.MediaDescriptions[d.at:d.at+1], 0
	return &next
}

// Answering returns d as the answer to offer, whose other sections it declines
// with port 0 (RFC 3264 section 6).
func (d *Description) Answering(offer *Description) *Description {
	next := *d
	next.doc.MediaDescriptions, next.at = nil, offer.at
	for _, section := range offer.doc.MediaDescriptions {
		declined := &sdp.MediaDescription{MediaName: section.MediaName}
		declined.MediaName.Port = sdp.RangedPort{}
		next.doc.MediaDescriptions = append(next.doc.MediaDescriptions, declined)
	}
	own := d.doc.MediaDescriptions[d.at]
	next.doc.MediaDescriptions[offer.at] = own
	if next.doc.ConnectionInformation == nil {
		next.doc.ConnectionInformation = own.ConnectionInformation // every section needs one
	}
	return &next
}

// Marshal returns the SDP.
func (d *Description) Marshal() []byte {
	data, _ := sdpdoc.Marshal(&d.doc) // every value was checked on its way in
	return data
}

package capture

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/gopacket/gopacket/tcpassembly"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

// maxPacket is the largest that capturing programs write.
const maxPacket = 256 << 10

// sieve turns packets into messages.
type sieve struct {
	Capture
	passedOver map[string]int
	ipv4       *ip4defrag.IPv4Defragmenter
	ipv6       map[fragmentKey]fragments
	tcp        *tcpassembly.Assembler
}

func readPackets(r io.Reader, nextGeneration bool) (_ Capture, err error) {
	defer func() {
		if fault := recover(); fault != nil { // gopacket trusts some lengths in a file
			err = fmt.Errorf("the capture is damaged: %v", fault)
		}
	}()
	next, err := packetsIn(r, nextGeneration)
	if err != nil {
		return Capture{}, fmt.Errorf("the capture's header: %w", err)
	}
	s := &sieve{Capture: Capture{Packets: true}, passedOver: map[string]int{}, ipv4: ip4defrag.NewIPv4Defragmenter(), ipv6: map[fragmentKey]fragments{}}
	s.tcp = tcpassembly.NewAssembler(tcpassembly.NewStreamPool(s))
	s.tcp.MaxBufferedPagesPerConnection, s.tcp.MaxBufferedPagesTotal = 4<<10, 64<<10
	for count := 1; ; count++ {
		data, info, link, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			s.Notes = append(s.Notes, fmt.Sprintf("the capture is cut or damaged at packet %d: %v", count, err))
			break
		}
		if info.CaptureLength < info.Length {
			s.passedOver["packets that were captured only in part; raise the snapshot length"]++
		} else {
			s.take(gopacket.NewPacket(data, decoderFor(link), gopacket.DecodeOptions{Lazy: true, NoCopy: true}), info.Timestamp)
		}
	}
	s.tcp.FlushAll()
	if lost := s.ipv4.DiscardOlderThan(time.Unix(1<<40, 0)) + len(s.ipv6); lost > 0 {
		s.passedOver["datagrams that lack a fragment"] = lost
	}
	for _, what := range slices.Sorted(maps.Keys(s.passedOver)) {
		s.Notes = append(s.Notes, fmt.Sprintf("passed over %d %s", s.passedOver[what], what))
	}
	// A connection whose beginning is missing yields its messages late.
	slices.SortStableFunc(s.Messages, func(a, b Message) int { return a.Time.Compare(b.Time) })
	return s.Capture, nil
}

type packetReader func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

func packetsIn(r io.Reader, nextGeneration bool) (packetReader, error) {
	if !nextGeneration {
		classic, err := pcapgo.NewReader(r)
		if err == nil {
			classic.SetSnaplen(maxPacket)
		}
		return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
			data, info, err := classic.ReadPacketData()
			return data, info, classic.LinkType(), err
		}, err
	}
	ng, err := pcapgo.NewNgReader(r, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
		if data, info, err = ng.ReadPacketData(); err == nil {
			link = info.AncillaryData[0].(layers.LinkType)
		}
		return data, info, link, err
	}, err
}

func decoderFor(link layers.LinkType) gopacket.Decoder {
	if link == layers.LinkTypeIPv4 || link == layers.LinkTypeIPv6 {
		return layers.LinkTypeRaw
	}
	return link
}

// take goes down to the innermost UDP or TCP, through any tunnel.
func (s *sieve) take(packet gopacket.Packet, at time.Time) {
	var hosts gopacket.Flow
	var transport gopacket.Layer
	for _, layer := range packet.Layers() {
		switch l := layer.(type) {
		case *layers.IPv4:
			if hosts, transport = l.NetworkFlow(), nil; l.Flags&layers.IPv4MoreFragments != 0 || l.FragOffset != 0 {
				if whole, err := s.ipv4.DefragIPv4WithTimestamp(l, at); err != nil {
					s.passedOver["fragments that do not fit together"]++
				} else if whole != nil {
					s.takeWhole(hosts, whole.Protocol, whole.Payload, at)
				}
				return
			}
		case *layers.IPv6:
			hosts, transport = l.NetworkFlow(), nil
		case *layers.IPv6Fragment:
			if whole := s.joinIPv6(hosts, l); whole != nil {
				s.takeWhole(hosts, l.NextHeader, whole, at)
			}
			return
		case *layers.UDP, *layers.TCP:
			transport = l
		case *layers.IPSecESP:
			s.passedOver["packets in IPsec ESP"]++
		case *layers.SCTP:
			s.passedOver["packets of SCTP"]++
		}
	}
	if hosts == (gopacket.Flow{}) && packet.ErrorLayer() != nil {
		s.passedOver["packets of a link type that is not known here, or damaged"]++
	}
	s.deliver(hosts, transport, at)
}

func (s *sieve) takeWhole(hosts gopacket.Flow, protocol layers.IPProtocol, payload []byte, at time.Time) {
	s.deliver(hosts, gopacket.NewPacket(payload, protocol, gopacket.Lazy).TransportLayer(), at)
}

func (s *sieve) deliver(hosts gopacket.Flow, transport gopacket.Layer, at time.Time) {
	switch l := transport.(type) {
	case *layers.TCP:
		s.tcp.AssembleWithTimestamp(hosts, l, at)
	case *layers.UDP:
		if start := wireStart.FindIndex(l.Payload[:min(len(l.Payload), 2048)]); start != nil && start[0] <= 4 {
			m := messageOf(sipwire.Datagram(l.Payload, len(l.Payload)))
			m.Time, m.Over = at, "UDP"
			m.From, m.To = ends(hosts, l.TransportFlow())
			s.Messages = append(s.Messages, m)
		}
	}
}

func ends(hosts, ports gopacket.Flow) (from, to string) {
	return net.JoinHostPort(hosts.Src().String(), ports.Src().String()), net.JoinHostPort(hosts.Dst().String(), ports.Dst().String())
}

// gopacket's own joiner of IPv6 fragments goes by the identification alone, and never forgets one.

type fragmentKey struct {
	hosts gopacket.Flow
	id    uint32
}

// fragments are by offset.
type fragments map[int]*layers.IPv6Fragment

func (s *sieve) joinIPv6(hosts gopacket.Flow, f *layers.IPv6Fragment) (whole []byte) {
	key := fragmentKey{hosts, f.Identification}
	if s.ipv6[key] == nil {
		s.ipv6[key] = fragments{}
	}
	s.ipv6[key][int(f.FragmentOffset)*8] = f
	for next := s.ipv6[key][0]; next != nil && len(next.Payload) > 0; next = s.ipv6[key][len(whole)] {
		if whole = append(whole, next.Payload...); !next.MoreFragments {
			delete(s.ipv6, key)
			return whole
		}
	}
	return nil
}

package tlv

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

// Point is a position in degrees, north and east being positive.
type Point struct{ Latitude, Longitude float64 }

// Location returns a LOCATION payload, coded as in TS 23.032 clause 6.1.
func Location(at Point) (Payload, error) {
	if inRange := math.Abs(at.Latitude) <= 90 && math.Abs(at.Longitude) <= 180; !inRange {
		return Payload{}, fmt.Errorf("latitude %g, longitude %g is not on the globe", at.Latitude, at.Longitude)
	}
	lat := min(int32(math.Abs(at.Latitude)*(1<<23)/90), 1<<23-1)
	if at.Latitude < 0 {
		lat |= 1 << 23
	}
	lon := int32(math.Floor(at.Longitude * (1 << 24) / 360))
	return Payload{ContentLocation, []byte{
		byte(lat >> 16), byte(lat >> 8), byte(lat), byte(lon >> 16), byte(lon >> 8), byte(lon),
	}}, nil
}

// Location returns the position in a LOCATION payload.
func (p Payload) Location() (Point, error) {
	if err := p.expect(ContentLocation, 6); err != nil {
		return Point{}, err
	}
	d := p.Data
	at := Point{
		Latitude:  float64(int32(d[0]&0x7f)<<16|int32(d[1])<<8|int32(d[2])) * 90 / (1 << 23),
		Longitude: float64(int32(int8(d[3]))<<16|int32(d[4])<<8|int32(d[5])) * 360 / (1 << 24),
	}
	if d[0]&0x80 != 0 {
		at.Latitude = -at.Latitude
	}
	return at, nil
}

const depthBit = 1 << 15

// Altitude returns a LOCATION ALTITUDE payload. Negative metres are a depth.
// As in TS 23.032 clause 6.3, the largest value stands for all above it.
func Altitude(metres int) Payload {
	v := uint16(min(max(metres, -metres), depthBit-1))
	if metres < 0 {
		v |= depthBit
	}
	return Payload{ContentLocationAltitude, binary.BigEndian.AppendUint16(nil, v)}
}

// Altitude returns the metres in a LOCATION ALTITUDE payload.
func (p Payload) Altitude() (int, error) {
	if err := p.expect(ContentLocationAltitude, 2); err != nil {
		return 0, err
	}
	v := int(binary.BigEndian.Uint16(p.Data))
	if v&depthBit != 0 {
		return -(v &^ depthBit), nil
	}
	return v, nil
}

// Timestamp returns a LOCATION TIMESTAMP payload, in UTC.
func Timestamp(t time.Time) Payload {
	text := t.UTC().Format(time.DateTime + ".00000")
	return Payload{ContentLocationTimestamp, append([]byte{byte(len(text))}, text...)}
}

// Timestamp returns the time in a LOCATION TIMESTAMP payload, taken as UTC.
func (p Payload) Timestamp() (time.Time, error) {
	size := 1
	if len(p.Data) > 0 {
		size += int(p.Data[0])
	}
	if err := p.expect(ContentLocationTimestamp, size); err != nil {
		return time.Time{}, err
	}
	return time.Parse(time.DateTime, string(p.Data[1:]))
}

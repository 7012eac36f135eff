package sakke

import (
	"crypto/subtle"
	"errors"
	"math/big"
)

// point is in projective coordinates.
type point struct{ x, y, z element }

const pointSize = 1 + 2*size

var (
	infinity = point{y: one}

	errNoPoint = errors.New("not an uncompressed point on the curve")
	errOrder   = errors.New("the point's order is not q")
)

func parsePoint(b []byte) (point, error) {
	if len(b) != pointSize || b[0] != 4 {
		return point{}, errNoPoint
	}
	x, xFits := parseElement(b[1 : 1+size])
	y, yFits := parseElement(b[1+size:])
	if !xFits || !yFits || y.mul(y) != x.mul(x).mul(x).sub(x.triple()) {
		return point{}, errNoPoint
	}
	return point{x, y, one}, nil
}

// parseKey also checks the order, which a pairing does only for its first point.
func parseKey(b []byte) (point, error) {
	a, err := parsePoint(b)
	if err == nil && !a.times(q.Bytes()).isInfinity() {
		err = errOrder
	}
	return a, err
}

// isInfinity is false for (0:0:0), which add gives for two points that differ by one of order 2.
func (a point) isInfinity() bool { return a.z == element{} && a.y != element{} }

func (a point) affine() point {
	inverse := a.z.inverse()
	return point{a.x.mul(inverse), a.y.mul(inverse), one}
}

func (a point) marshal() []byte {
	a = a.affine()
	return a.y.append(a.x.append([]byte{4}))
}

// add is the addition law of Bosma and Lenstra, which has no exceptions among the points of order q: it doubles too.
func (a point) add(b point) point {
	xx, yy, zz := a.x.mul(b.x), a.y.mul(b.y), a.z.mul(b.z)
	xy := a.x.add(a.y).mul(b.x.add(b.y)).sub(xx).sub(yy)
	yz := a.y.add(a.z).mul(b.y.add(b.z)).sub(yy).sub(zz)
	xz := a.x.add(a.z).mul(b.x.add(b.z)).sub(xx).sub(zz).triple()
	plus, minus := yy.add(xz), yy.sub(xz)
	s, t := xx.add(zz.triple()).triple(), xx.sub(zz).triple()
	return point{xy.mul(plus).add(yz.mul(s)), minus.mul(plus).sub(t.mul(s)), yz.mul(minus).add(xy.mul(t))}
}

func (a point) times(scalar []byte) point {
	return repeat(a, infinity, scalar, point.add, func(to, from *point, bit uint64) {
		to.x.take(&from.x, bit)
		to.y.take(&from.y, bit)
		to.z.take(&from.z, bit)
	})
}

// repeat joins scalar copies of base, four bits at a time. Only the scalar's length decides what runs and what is read.
func repeat[T any](base, neutral T, scalar []byte, join func(T, T) T, take func(to, from *T, bit uint64)) T {
	table := [16]T{neutral}
	for i := 1; i < len(table); i++ {
		table[i] = join(table[i-1], base)
	}
	var chosen T
	sum := neutral
	for _, octet := range scalar {
		for _, digit := range [2]byte{octet >> 4, octet & 15} {
			for range 4 {
				sum = join(sum, sum)
			}
			for i := range table {
				take(&chosen, &table[i], uint64(subtle.ConstantTimeByteEq(byte(i), digit)))
			}
			sum = join(sum, chosen)
		}
	}
	return sum
}

// ratio is a + ib in PF_p, where only b/a counts (RFC 6508 section 2.1).
type ratio struct{ a, b element }

func (r ratio) mul(s ratio) ratio {
	aa, bb := r.a.mul(s.a), r.b.mul(s.b)
	return ratio{aa.sub(bb), r.a.add(r.b).mul(s.a.add(s.b)).sub(aa).sub(bb)}
}

func (r ratio) value() element { return r.b.mul(r.a.inverse()) }

func powerOfG(exponent []byte) element {
	return repeat(ratio{one, g}, ratio{a: one}, exponent, ratio.mul, func(to, from *ratio, bit uint64) {
		to.a.take(&from.a, bit)
		to.b.take(&from.b, bit)
	}).value()
}

// pairing is RFC 6508 section 3.2, for affine points. Each line is scaled by its denominator, which PF_p ignores.
func pairing(r, k point) (element, error) {
	v, c, steps := ratio{a: one}, r, new(big.Int).Sub(q, big.NewInt(1))
	for i := steps.BitLen() - 2; i >= 0; i-- {
		rise, run := c.x.add(c.z).mul(c.x.sub(c.z)).triple(), c.y.add(c.y).mul(c.z)
		v = v.mul(v).mul(ratio{rise.mul(k.x.mul(c.z).add(c.x)).sub(run.mul(c.y)), run.mul(k.y.mul(c.z))})
		if c = c.add(c); steps.Bit(i) == 1 {
			rise, run = c.y.sub(r.y.mul(c.z)), c.x.sub(r.x.mul(c.z))
			v = v.mul(ratio{rise.mul(k.x.add(r.x)).sub(run.mul(r.y)), run.mul(k.y)})
			c = c.add(r)
		}
	}
	if !c.add(r).isInfinity() {
		return element{}, errOrder
	}
	v = v.mul(v)
	return v.mul(v).value(), nil
}

package sakke

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// Parameter set 1 (RFC 6509 appendix A): y² = x³ - 3x over F_p, with p + 1 = 4q.
var (
	p = number("997ABB1F0A563FDA65C61198DAD0657A416C0CE19CB48261BE9AE358B3E01A2EF40AAB27E2FC0F1B228730D531A59CB0E791B39FF7C88A19356D27F4A666A6D0" +
		"E26C6487326B4CD4512AC5CD65681CE1B6AFF4A831852A82A7CF3C521C3C09AA9F94D6AF56971F1FFCE3E82389857DB080C5DF10AC7ACE87666D807AFEA85FEB")
	q = new(big.Int).Rsh(new(big.Int).Add(p, big.NewInt(1)), 2)

	generator = point{elementOf(number("53FC09EE332C29AD0A7990053ED9B52A2B1A2FD60AEC69C698B2F204B6FF7CBFB5EDB6C0F6CE2308AB10DB9030B09E1043D5F22CDB9DFA55718BD9E7406CE890" +
		"9760AF765DD5BCCB337C86548B72F2E1A702C3397A60DE74A7C1514DBA66910DD5CFB4CC80728D87EE9163A5B63F73EC80EC46C4967E0979880DC8ABEAE63895")), elementOf(number("0A8249063F6009F1F9F1F0533634A135D3E82016029906963D778D821E141178F5EA69F4654EC2B9E7F7F5E5F0DE55F66B598CCF9A140B2E416CFF0CA9E032B9" +
		"70DAE117AD547C6CCAD696B5B7652FE0AC6F1E80164AA989492D979FC5A4D5F213515AD7E9CB99A980BDAD5AD5BB4636ADB9B5706A67DCDE75573FD71BEF16D7")), one}
	// g is the pairing of the generator with itself.
	g = elementOf(number("66FC2A432B6EA392148F15867D623068C6A87BD1FB94C41E27FABE658E015A87371E94744C96FEDA449AE9563F8BC446CBFDA85D5D00EF577072DA8F541721BE" +
		"EE0FAED1828EAB90B99DFB0138C7843355DF0460B4A9FD74B4F1A32BCAFA1FFAD682C033A7942BCCE3720F20B9B7B0403C8CAE87B7A0042ACDE0FAB36461EA46"))
)

const (
	limbs = 16
	size  = 8 * limbs // of an element, in octets
)

// element is a member of F_p in Montgomery's form, least significant limb first. The
// standard library has such arithmetic only internally, and math/big is slower and branches on values.
type element [limbs]uint64

var (
	modulus  = limbsOf(p)
	radix    = new(big.Int).Lsh(big.NewInt(1), 64*limbs)
	one      = elementOf(big.NewInt(1))
	reducing = -limbsOf(new(big.Int).ModInverse(p, radix))[0]
	entering = elementOf(radix)
)

func number(digits string) *big.Int {
	n, _ := new(big.Int).SetString(digits, 16) // a constant
	return n
}

func limbsOf(n *big.Int) element { return limbsIn(n.FillBytes(make([]byte, size))) }

func limbsIn(b []byte) (e element) {
	for i := range e {
		e[i] = binary.BigEndian.Uint64(b[size-8*(i+1):])
	}
	return e
}

// elementOf is for constants.
func elementOf(n *big.Int) element {
	shifted := new(big.Int).Mul(n, radix)
	return limbsOf(shifted.Mod(shifted, p))
}

// parseElement reports whether the number is below p.
func parseElement(b []byte) (element, bool) {
	e := limbsIn(b)
	return e.mul(entering), e.reduced(0) == e
}

func (a element) append(b []byte) []byte {
	plain := a.mul(element{1})
	for i := range plain {
		b = binary.BigEndian.AppendUint64(b, plain[limbs-1-i])
	}
	return b
}

// take makes a the other if bit is 1, without a branch.
func (a *element) take(other *element, bit uint64) {
	for i := range a {
		a[i] ^= (a[i] ^ other[i]) & -bit
	}
}

// reduced subtracts p from a number below 2p, if it can. carry is its limb beyond the last.
func (a element) reduced(carry uint64) element {
	var less element
	var borrow uint64
	for i := range a {
		less[i], borrow = bits.Sub64(a[i], modulus[i], borrow)
	}
	a.take(&less, carry|(borrow^1))
	return a
}

func (a element) add(b element) element {
	var carry uint64
	for i := range a {
		a[i], carry = bits.Add64(a[i], b[i], carry)
	}
	return a.reduced(carry)
}

func (a element) sub(b element) element {
	var borrow, carry uint64
	for i := range a {
		a[i], borrow = bits.Sub64(a[i], b[i], borrow)
	}
	for i := range a {
		a[i], carry = bits.Add64(a[i], modulus[i]&-borrow, carry)
	}
	return a
}

func (a element) triple() element { return a.add(a).add(a) }

func (a element) mul(b element) element {
	var t [2 * limbs]uint64
	var carry uint64
	for i := range limbs {
		window := (*element)(t[i:])
		first := window.addProduct(&a, b[i])
		t[limbs+i], carry = bits.Add64(first, window.addProduct(&modulus, window[0]*reducing), carry)
	}
	return element(t[limbs:]).reduced(carry)
}

// addProduct adds x times y, and returns the limb that overflows. Four at a time keeps the carries in flags.
func (a *element) addProduct(x *element, y uint64) (over uint64) {
	for i := 0; i <= limbs-4; i += 4 {
		h0, l0 := bits.Mul64(x[i], y)
		h1, l1 := bits.Mul64(x[i+1], y)
		h2, l2 := bits.Mul64(x[i+2], y)
		h3, l3 := bits.Mul64(x[i+3], y)
		var c uint64
		l0, c = bits.Add64(l0, over, 0)
		l1, c = bits.Add64(l1, h0, c)
		l2, c = bits.Add64(l2, h1, c)
		l3, c = bits.Add64(l3, h2, c)
		h3, _ = bits.Add64(h3, 0, c)
		l0, c = bits.Add64(l0, a[i], 0)
		l1, c = bits.Add64(l1, a[i+1], c)
		l2, c = bits.Add64(l2, a[i+2], c)
		l3, c = bits.Add64(l3, a[i+3], c)
		over, _ = bits.Add64(h3, 0, c)
		a[i], a[i+1], a[i+2], a[i+3] = l0, l1, l2, l3
	}
	return over
}

// inverse is by Fermat's theorem, so that it does not branch on a. That of 0 is 0.
func (a element) inverse() element {
	exponent, power := new(big.Int).Sub(p, big.NewInt(2)), one
	for i := exponent.BitLen() - 1; i >= 0; i-- {
		if power = power.mul(power); exponent.Bit(i) == 1 {
			power = power.mul(a)
		}
	}
	return power
}

package alert

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Each row gives the MDEA number that follows 1, 2, 3 and 4, and whether the emergency state is then set (+), clear (-) or as it was (=).
func TestEveryStateAndEvent(t *testing.T) {
	table := map[event]string{
		raised:           "2+ 2+ 2+ 2+",
		accepted:         "1= 3= 3= 4=",
		refused:          "1= 1= 3= 4=",
		cancelAsked:      "1= 4= 4= 4=",
		cancelled:        "1- 2= 3= 1-",
		cancelRefused:    "1= 2= 3= 3=",
		cancelledByOther: "1= 2= 1= 1=",
		cleared:          "1- 2- 3- 4-",
	}
	for e := range cleared + 1 {
		for from := range CancelPending + 1 {
			for _, emergency := range []bool{false, true} {
				cell := strings.Fields(table[e])[from]
				want := State{Alert: MDEA(cell[0] - '1'), Emergency: cell[1] == '+' || cell[1] == '=' && emergency}
				assert.Equal(t, want, State{Emergency: emergency, Alert: from}.after(e), fmt.Sprint(from, " and event ", e))
			}
		}
	}
}

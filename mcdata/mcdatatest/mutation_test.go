package mcdatatest_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// row is a step of a procedure's table, with the branches that lead to it.
type row struct {
	*proc.Planned
	guards []func() bool
}

func rowsOf(steps []proc.Planned, guards ...func() bool) (rows []row) {
	for i, step := range steps {
		if step.Applies == nil {
			rows = append(rows, row{&steps[i], guards})
		} else {
			rows = append(rows, rowsOf(step.Branch, append(slices.Clip(guards), step.Applies)...)...)
		}
	}
	return rows
}

// table is a server's procedure, and what the catalogue does in it.
type table struct {
	role     mcdata.Role
	decides  []bool // whether the run is for the case's own request, and not one that prepares it
	rows     []row
	cases    []mt.Case
	refusals map[int]map[verdict]bool // by row
	paths    [][]int                  // the rows that each case runs
}

func keyOf(plan proc.Plan) string {
	key := fmt.Sprint(plan.Role, plan.State, plan.Out.Step.Spec, plan.Out.Step.Clause)
	for _, r := range rowsOf(plan.Steps) {
		key += r.Step.Name
	}
	return key
}

func play(ctx context.Context, c mt.Case) (passes bool) {
	defer func() { _ = recover() }() // a mutant may use what a step has not read
	differences, err := c.Play(ctx, mt.Serve(c.Env(), c.Role|halfOf(c.Role), mt.Services()...), 0)
	return len(differences) == 0 && err == nil
}

func halfOf(role mcdata.Role) mcdata.Role {
	if role == mcdata.RoleControlling {
		return role
	}
	return mcdata.RoleParticipating
}

// tables finds every procedure that a server's route leads to, and plays the catalogue through them.
func tables(t *testing.T) map[string]*table {
	t.Helper()
	found := map[string]*table{}
	listing := proc.WithRunner(t.Context(), func(plan proc.Plan) error {
		found[keyOf(plan)] = &table{role: plan.Role, rows: rowsOf(plan.Steps), refusals: map[int]map[verdict]bool{}}
		return nil
	})
	for _, service := range mt.Services() {
		for _, route := range service.Requests {
			for _, kind := range []info.RequestType{info.GroupSDS, info.GroupSDSSession} { // which share routes
				if route.Role != mcdata.RoleClient {
					_, err := route.Handle(listing, &mcdata.Request{SIP: mt.GroupSDS(), Info: &info.Params{RequestType: kind}}, mt.Env())
					require.NoError(t, err)
				}
			}
		}
	}
	for _, c := range mt.Cases(mt.Selection{}) {
		var refusedAt mcdata.Step
		var last *table
		require.True(t, play(proc.WithRunner(t.Context(), func(plan proc.Plan) error {
			tab, rows, path := found[keyOf(plan)], rowsOf(plan.Steps), []int{}
			err := proc.Walk(plan.Steps, func(step *proc.Planned) error {
				path = append(path, slices.IndexFunc(rows, func(r row) bool { return r.Planned == step }))
				return step.Run()
			})
			if r, refused := errors.AsType[*mcdata.Rejection](err); refused {
				at := path[len(path)-1]
				if refusedAt = plan.Out.Step; tab.refusals[at] == nil {
					tab.refusals[at] = map[verdict]bool{}
				}
				tab.refusals[at][verdict{r.Status, r.Warning}] = true
			}
			if tab.cases, tab.paths, tab.decides = append(tab.cases, c), append(tab.paths, path), append(tab.decides, false); last == nil || plan.Out.Step.Clause == c.Step.Clause {
				last = tab
			}
			return err
		}), c), c.String())
		if last != nil {
			last.decides[len(last.decides)-1] = true
		}
		if refusedAt.Clause == c.Step.Clause {
			assert.Equal(t, c.Step.Number, refusedAt.Number, "the code numbers the step otherwise: %s", c)
		}
	}
	return found
}

type verdict struct {
	status mcdata.Status
	code   warning.Code
}

// mutant is a procedure with one fault.
type mutant struct {
	name string
	row  int // at which a case is likeliest to notice
	run  func(plan proc.Plan, rows []row) error
}

func (tab *table) label(i int) string {
	return strings.TrimSpace(fmt.Sprintf("%s %q", tab.rows[i].Step.Number, tab.rows[i].Step.Name))
}

// removing leaves a step out. A check still reads what later steps need.
func (tab *table) removing(i int) mutant {
	return mutant{"without " + tab.label(i), i, func(plan proc.Plan, rows []row) error {
		return proc.Walk(plan.Steps, func(step *proc.Planned) error {
			if step != rows[i].Planned {
				return step.Run()
			} else if step.Else != (proc.Refusal{}) {
				_ = step.Run()
			}
			return nil
		})
	}}
}

// swapping moves a step, with the conditions of its branch, before an earlier one.
func (tab *table) swapping(first, second int) mutant {
	return mutant{tab.label(second) + " before " + tab.label(first), first, func(plan proc.Plan, rows []row) error {
		moved := false
		return proc.Walk(plan.Steps, func(step *proc.Planned) error {
			if step == rows[second].Planned && moved {
				return nil
			} else if step != rows[first].Planned {
				return step.Run()
			}
			if moved = true; !slices.ContainsFunc(rows[second].guards, func(applies func() bool) bool { return !applies() }) {
				if err := rows[second].Run(); err != nil {
					return err
				}
			}
			return step.Run()
		})
	}}
}

func (tab *table) mutants() (all []mutant) {
	for i := range tab.rows {
		all = append(all, tab.removing(i))
	}
	neighbours := map[[2]int]bool{}
	for _, path := range tab.paths {
		checks := slices.DeleteFunc(slices.Clone(path), func(i int) bool { return tab.refusals[i] == nil })
		for i := 1; i < len(checks); i++ {
			first, second := checks[i-1], checks[i]
			// Two checks with one refusal are the same in either order.
			alike := len(tab.refusals[first]) == 1 && maps.Equal(tab.refusals[first], tab.refusals[second])
			if !neighbours[[2]int{first, second}] && !alike {
				all = append(all, tab.swapping(first, second))
			}
			neighbours[[2]int{first, second}] = true
		}
	}
	return all
}

// casesFor returns those that reach the mutant's row, and first those that end there.
func (tab *table) casesFor(m mutant) (cases []mt.Case) {
	for i, path := range tab.paths {
		if path[len(path)-1] == m.row {
			cases = slices.Insert(cases, 0, tab.cases[i])
		} else if slices.Contains(path, m.row) {
			cases = append(cases, tab.cases[i])
		}
	}
	return cases
}

// unnoticeable are the mutants that no request on the wire can tell from the procedure, by the end of their names.
var unnoticeable = map[string]string{
	`11a "the termination has its IDs" before 5 "there is one FD message"`:        "they cannot both fail",
	`11a "the termination has its IDs" before 7b "the file exists"`:               "they cannot both fail",
	`6 "the groups are listed" before 6 "any entity-tag is known (RFC 3903)"`:     "they cannot both fail",
	`9.2.3.4.4 7b "the group is enabled" before 7a "retrieve the group document"`: "step 1A has read the group",
	`without 8 "the dialog and its session timer are acceptable"`:                 "the next step refuses the same",
	// No checks, and tested in their packages.
	`10.2.4.4.2 without 11b "withdraw a request that is still queued"`: "it shows only in time",
	`10.2.5.4.4 without 2 "the request need not wait"`:                 "it shows in a provisional response, which no case sees",
	`7.3.2 without "refresh"`:                                          "it shows only in time",
}

func TestTheCatalogueNoticesEachStepRemovedOrSwapped(t *testing.T) {
	excused, count := map[string]int{}, 0
	for key, tab := range tables(t) {
		require.NotEmpty(t, tab.cases, "no case reaches %s", key)
		for _, m := range tab.mutants() {
			ctx := proc.WithRunner(t.Context(), func(plan proc.Plan) error {
				if keyOf(plan) == key {
					return m.run(plan, rowsOf(plan.Steps))
				}
				return proc.Walk(plan.Steps, func(step *proc.Planned) error { return step.Run() })
			})
			if count++; slices.ContainsFunc(tab.casesFor(m), func(c mt.Case) bool { return !play(ctx, c) }) {
				continue
			}
			name := fmt.Sprintf("%s %s", tab.rows[0].Step.Clause, m.name)
			reason := slices.IndexFunc(slices.Sorted(maps.Keys(unnoticeable)), func(end string) bool { return strings.HasSuffix(name, end) })
			if assert.GreaterOrEqual(t, reason, 0, "no case notices %s (%s)", name, tab.cases[0].Name) {
				excused[slices.Sorted(maps.Keys(unnoticeable))[reason]]++
			}
		}
	}
	assert.ElementsMatch(t, slices.Collect(maps.Keys(unnoticeable)), slices.Collect(maps.Keys(excused)), "an excuse is no longer needed")
	t.Log(count, "mutants, of which these are excused:")
	for _, name := range slices.Sorted(maps.Keys(excused)) {
		t.Logf("%s: %s", name, unnoticeable[name])
	}
}

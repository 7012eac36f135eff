package roster

import (
	"slices"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

// Wanted returns the clients that are affiliated, or about to be.
func (g *Group) Wanted() (clients []mcdata.ClientID) {
	for _, c := range g.Clients {
		if c.Status != pidf.Deaffiliating {
			clients = append(clients, c.ID)
		}
	}
	return clients
}

func (r *Roster) find(id mcdata.GroupID) *Group {
	if i := slices.IndexFunc(r.Groups, func(g *Group) bool { return g.ID == id }); i >= 0 {
		return r.Groups[i]
	}
	return nil
}

func (r *Roster) group(id mcdata.GroupID) *Group {
	g := r.find(id)
	if g == nil {
		g = &Group{ID: id}
		r.Groups = append(r.Groups, g)
	}
	return g
}

// Given returns the policy's groups that the user has not withdrawn from. They are for all the user's clients.
func (r *Roster) Given() []mcdata.GroupID {
	return slices.DeleteFunc(slices.Clone(r.given), func(id mcdata.GroupID) bool {
		g := r.find(id)
		return g != nil && g.Withdrawn
	})
}

// Held returns the groups that count towards N2.
func (r *Roster) Held() []mcdata.GroupID {
	groups := r.Given()
	for _, g := range r.Groups {
		if len(g.Wanted()) > 0 && !slices.Contains(groups, g.ID) {
			groups = append(groups, g.ID)
		}
	}
	return groups
}

// Holds reports whether one client is affiliated to a group, or about to be.
func (r *Roster) Holds(client mcdata.ClientID, id mcdata.GroupID) bool {
	g := r.find(id)
	return g != nil && slices.Contains(g.Wanted(), client) || slices.Contains(r.Given(), id)
}

func (r *Roster) set(g *Group, client mcdata.ClientID, status pidf.Status) {
	g.Clients = append(slices.DeleteFunc(g.Clients, func(c Client) bool { return c.ID == client }), Client{client, status})
	g.Withdrawn, r.Unnotified = len(g.Wanted()) == 0 && slices.Contains(r.given, g.ID), true
}

// Note adds an affiliation that the controlling function has made itself.
func (r *Roster) Note(client mcdata.ClientID, id mcdata.GroupID) {
	r.set(r.group(id), client, pidf.Affiliated)
}

// Join affiliates a client to as many of the groups as limit leaves room for, in their order.
func (r *Roster) Join(client mcdata.ClientID, groups []mcdata.GroupID, limit int) {
	held := r.Held()
	for _, id := range groups {
		if !slices.Contains(held, id) {
			if len(held) >= limit {
				continue
			}
			held = append(held, id)
		}
		if g := r.group(id); !slices.Contains(g.Wanted(), client) {
			r.set(g, client, pidf.Affiliating)
			g.Untold, g.Fresh = true, true
		}
	}
}

// Leave deaffiliates the clients that match from all groups but some.
func (r *Roster) Leave(matches func(mcdata.ClientID) bool, but []mcdata.GroupID) {
	for _, g := range r.Groups {
		for _, client := range g.Wanted() {
			if (client == "" || matches(client)) && !slices.Contains(but, g.ID) {
				r.set(g, client, pidf.Deaffiliating)
				g.Untold, g.Fresh = true, true
			}
		}
	}
}

// Withdraw gives up the policy's groups but some, unless a client has asked for them.
func (r *Roster) Withdraw(but []mcdata.GroupID) {
	for _, id := range r.Given() {
		if g := r.group(id); len(g.Wanted()) == 0 && !slices.Contains(but, id) {
			g.Withdrawn, g.Untold, g.Fresh, r.Unnotified = true, true, true, true
		}
	}
}

// Settle takes the controlling function's answer to a list of clients. If
// another list is wanted by now, the two may have crossed, so that is told again.
func (r *Roster) Settle(id mcdata.GroupID, told []mcdata.ClientID, accepted bool) {
	g := r.group(id)
	if !slices.Equal(slices.Sorted(slices.Values(told)), slices.Sorted(slices.Values(g.Wanted()))) {
		g.Untold, g.Fresh = true, true
		return
	}
	r.Unnotified = r.Unnotified || g.Untold && (len(g.Clients) > 0 || g.Withdrawn)
	// An owner that refuses may still have an earlier list, and is told to drop that.
	withdraw := !accepted && len(told) > 0
	g.Clients, g.Untold, g.Fresh = nil, withdraw, withdraw
	g.Withdrawn = g.Withdrawn || withdraw && slices.Contains(r.given, id)
	for _, client := range told {
		if accepted {
			g.Clients = append(g.Clients, Client{client, pidf.Affiliated})
		}
	}
}

// Document returns the state to notify (clause 8.3.2.5). It has a tuple for the subscriber's client in any case.
func (r *Roster) Document(subscriber mcdata.ClientID) pidf.Document {
	clients := []mcdata.ClientID{subscriber}
	for _, g := range r.Groups {
		for _, c := range g.Clients {
			clients = append(clients, c.ID)
		}
	}
	for _, p := range r.Publications {
		clients = append(clients, p.Client)
	}
	d, given := pidf.Document{Entity: pidf.ID(r.User), Publication: r.Publication}, r.Given()
	for _, client := range slices.Compact(slices.Sorted(slices.Values(clients))) {
		t := pidf.Tuple{ID: pidf.ID(client)}
		for _, id := range given {
			t.Affiliations = append(t.Affiliations, pidf.Affiliation{Group: pidf.ID(id), Status: pidf.Affiliated})
		}
		for _, g := range r.Groups {
			own := slices.IndexFunc(g.Clients, func(c Client) bool { return c.ID == client || c.ID == "" })
			switch at := slices.Index(given, g.ID); {
			case own < 0 && g.Withdrawn && g.Untold:
				t.Affiliations = append(t.Affiliations, pidf.Affiliation{Group: pidf.ID(g.ID), Status: pidf.Deaffiliating})
			case own < 0:
			case at < 0:
				t.Affiliations = append(t.Affiliations, pidf.Affiliation{Group: pidf.ID(g.ID), Status: g.Clients[own].Status})
			case g.Clients[own].Status == pidf.Affiliating: // the owner may still hold the user to have withdrawn
				t.Affiliations[at].Status = pidf.Affiliating
			}
		}
		if client != "" {
			d.Tuples = append(d.Tuples, t)
		}
	}
	return d
}

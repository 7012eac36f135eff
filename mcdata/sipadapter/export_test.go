package sipadapter

// InHand counts the dialogs, requests and transactions that n keeps.
func (n *Node) InHand() int {
	n.dialogs.mu.Lock()
	defer n.dialogs.mu.Unlock()
	n.load.mu.Lock()
	defer n.load.mu.Unlock()
	n.transactions.mu.Lock()
	defer n.transactions.mu.Unlock()
	const timerLoop = 1
	return len(n.dialogs.held) + len(n.dialogs.invites) + len(n.transactions.clients) + n.load.requests + n.load.onward + n.load.flows - timerLoop
}

// AtTheGates counts the requests that are being written, or wait to be.
func (n *Node) AtTheGates() (requests int) {
	n.gates.mu.Lock()
	defer n.gates.mu.Unlock()
	for _, g := range n.gates.all {
		requests += g.inside + g.waiting.Len()
	}
	return requests
}

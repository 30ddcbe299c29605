// Package negentropy implements version 1 of Negentropy, the range-based set reconciliation that
// Nostr uses (NIP-77). It does no I/O: a [Client] and a [Server] turn messages into messages.
//
// A [Set] is immutable and can serve any number of exchanges at once. The fingerprint of a range
// costs the same whatever its size.
//
// Under a frame limit the reference implementation can lose differences without any error. This
// package does not, with a reference peer on either side; [Options.ReferenceBytes] turns that off.
package negentropy

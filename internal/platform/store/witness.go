package store

import "context"

// Witness notes, in an operation's own transaction, that the operation has written. So the note
// exists exactly if the write does. An error undoes both.
type Witness func(ctx context.Context, tx *Tx) error

type witnessKey struct{}

// WithWitness returns a context in which every Write also runs witness.
func WithWitness(ctx context.Context, witness Witness) context.Context {
	return context.WithValue(ctx, witnessKey{}, witness)
}

// Aside returns a context for writes that an operation sets off, but that are not its effect: the
// audit entry of its failure, or work for others.
func Aside(ctx context.Context) context.Context { return WithWitness(ctx, nil) }

// WitnessOf returns the witness of ctx, or one that does nothing. Whoever writes for a caller under
// another context must run it.
func WitnessOf(ctx context.Context) Witness {
	if witness, _ := ctx.Value(witnessKey{}).(Witness); witness != nil {
		return witness
	}
	return func(context.Context, *Tx) error { return nil }
}

package compile

import (
	"context"

	"github.com/dispatcher/dispatcher/plans"
)

// LoadContext is [Load] for a caller that cannot wait without limit. Loading may
// search in two ways: it checks a file's routes against the plan's choices, and it
// compiles the plan again if the file's writer split it otherwise. If ctx ends
// either search short of a verdict, the error is the context's.
//
// recompile is called only for a plan that must be compiled again, and returns the
// options for that. If it is nil, they are those of Load.
func LoadContext(ctx context.Context, data []byte, recompile func(*plans.Plan) Options) (*Compiled, error) {
	return load(ctx, data, plans.ParseCompact, recompile)
}

// LoadSparse is [LoadContext], but reads the file's plan as [plans.ParseSparse] does:
// travel by coordinates gets no matrix.
func LoadSparse(ctx context.Context, data []byte, recompile func(*plans.Plan) Options) (*Compiled, error) {
	return load(ctx, data, plans.ParseSparse, recompile)
}

type planParser func(file string, data []byte) (*plans.Plan, error)

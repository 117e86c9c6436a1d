package broker

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
)

// serverLog passes on the embedded server's warnings. It drops traces, which hold credentials.
type serverLog struct {
	log zerolog.Logger
	// fatal catches the server's reason for not starting.
	fatal chan error
	// sawError is set by each error.
	sawError *atomic.Bool
}

func newServerLog(log zerolog.Logger) serverLog {
	log = log.Sample(zerolog.LevelSampler{ErrorSampler: &zerolog.BurstSampler{Burst: 10, Period: time.Second}})
	return serverLog{log.With().Str("from", "nats-server").Logger(), make(chan error, 1), &atomic.Bool{}}
}

func (l serverLog) Noticef(format string, v ...any) { l.log.Debug().Msgf(format, v...) }
func (l serverLog) Warnf(format string, v ...any)   { l.log.Warn().Msgf(format, v...) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Errorf(format string, v ...any) {
	l.sawError.Store(true)
	l.log.Error().Msgf(format, v...)
}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}

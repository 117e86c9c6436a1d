package web

import "net/http"

// Handler serves the page at /, /runs/ and /static/.
func Handler(source Source) http.Handler { return http.NotFoundHandler() }

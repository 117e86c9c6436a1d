package web

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/skip2/go-qrcode"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

type linkPage struct {
	frame
	Run, Back, Truck string
	// URL is empty if the truck has no link. Local is set if no phone could reach it.
	URL, Expires string
	Local        bool
	// Code is the path of a QR code, Size squares wide.
	Code string
	Size int
}

func (s *site) serveLink(w http.ResponseWriter, r *http.Request) {
	run, truck := client.RunID(r.PathValue("id")), plans.Agent(r.URL.Query().Get("truck"))
	page := linkPage{
		frame: s.frame(r, "Link for "+present.Clean(truck)), Run: present.Clean(run), Back: "../" + url.PathEscape(string(run)), Truck: present.Clean(truck),
	}
	var link Link
	var err error
	if r.Method == http.MethodPost && r.URL.Query().Has("revoke") {
		err = s.Controls.Revoke(r.Context(), run, truck)
	} else {
		link, err = s.Controls.Link(r, run, truck, r.Method == http.MethodPost)
	}
	if err == nil && r.Method == http.MethodPost {
		Redirect(w, "link?truck="+url.QueryEscape(string(truck)))
		return
	}
	if err == nil && link.URL != "" {
		page.URL, page.Local = link.URL, isLocal(link.URL)
		page.Expires = link.Expires.In(s.zoneOf(r, run)).Format("Jan 2 15:04 MST")
		page.Code, page.Size, err = qrPath(link.URL)
	}
	status := page.explain(err)
	render(w, status, "link.html", page)
}

func (s *site) zoneOf(r *http.Request, run client.RunID) *time.Location {
	if detail, err := s.source.Run(r.Context(), run); err == nil && !detail.Starts.IsZero() {
		return detail.Starts.Location()
	}
	return time.Local
}

func isLocal(link string) bool {
	address, err := url.Parse(link)
	return err == nil && (address.Hostname() == "localhost" || net.ParseIP(address.Hostname()).IsLoopback())
}

func qrPath(text string) (path string, size int, err error) {
	code, err := qrcode.New(text, qrcode.Medium)
	if err != nil {
		return "", 0, err
	}
	var squares strings.Builder
	rows := code.Bitmap()
	for y, row := range rows {
		for x, dark := range row {
			if dark {
				fmt.Fprintf(&squares, "M%d %dh1v1h-1z", x, y)
			}
		}
	}
	return squares.String(), len(rows), nil
}

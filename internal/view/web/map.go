package web

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	mapWidth, mapHeight, mapMargin = 720, 480, 36
	tileSize, closestZoom          = 256, 16
	// routeColours is how many the style sheet has. Of more trucks than fewLabels, only late ones are named.
	routeColours, fewLabels = 8, 16
)

func routeColour(truck int) string { return fmt.Sprint("colour", truck%routeColours) }

// CheckTiles says what is wrong with the address of map tiles. An empty one is none.
func CheckTiles(tiles string) error {
	if tiles != "" && (tileOrigin(tiles) == "" || !strings.Contains(tiles, "{z}") || !strings.Contains(tiles, "{x}") || !strings.Contains(tiles, "{y}")) {
		return errors.New("must look like https://tiles.example.com/{z}/{x}/{y}.png")
	}
	return nil
}

func tileOrigin(tiles string) string {
	address, err := url.Parse(tiles)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" || strings.ContainsAny(address.Host, ";,'") {
		return ""
	}
	return address.Scheme + "://" + address.Host
}

type mapView struct {
	Tiles  []mapMark
	Credit string
	Routes []routeView
}

type routeView struct {
	Class string
	// Driven and Ahead are the points of two lines.
	Driven, Ahead string
	Stops         []mapMark
	// Truck marks where the truck last was, or is nil. Its class says whether its name is shown.
	Truck *mapMark
}

type mapMark struct {
	X, Y        int
	Class, Text string
}

// projection is Web Mercator, as tiles are drawn. The world is size wide.
type projection struct {
	size, left, top float64
	// meridian keeps a day that crosses the date line in one piece.
	meridian float64
}

func (p projection) exact(point plans.Point) (x, y float64) {
	latitude := min(max(point.Latitude, -85), 85) * math.Pi / 180
	longitude := p.meridian + math.Remainder(point.Longitude-p.meridian, 360)
	return p.size*(longitude+180)/360 - p.left, p.size*(1-math.Asinh(math.Tan(latitude))/math.Pi)/2 - p.top
}

func (p projection) mark(point plans.Point, class, text string) mapMark {
	x, y := p.exact(point)
	return mapMark{int(math.Round(x)), int(math.Round(y)), class, text}
}

// fit shows all points. Tiles come only in whole steps of zoom.
func fit(points []plans.Point, tiled bool) projection {
	p := projection{size: 1, meridian: points[0].Longitude}
	left, top := p.exact(points[0])
	right, bottom := left, top
	for _, point := range points {
		x, y := p.exact(point)
		left, right = min(left, x), max(right, x)
		top, bottom = min(top, y), max(bottom, y)
	}
	p.size = min((mapWidth-2*mapMargin)/(right-left), (mapHeight-2*mapMargin)/(bottom-top), tileSize<<closestZoom)
	if tiled {
		p.size = tileSize * math.Exp2(max(0, math.Floor(math.Log2(p.size/tileSize))))
	}
	p.left, p.top = math.Round(p.size*(left+right)/2-mapWidth/2), math.Round(p.size*(top+bottom)/2-mapHeight/2)
	return p
}

func (p projection) tiles(address string) (tiles []mapMark) {
	across := int(p.size / tileSize)
	for y := max(0, int(math.Floor(p.top/tileSize))); y < across && float64(y*tileSize) < p.top+mapHeight; y++ {
		for x := int(math.Floor(p.left / tileSize)); float64(x*tileSize) < p.left+mapWidth; x++ {
			fill := strings.NewReplacer("{z}", fmt.Sprint(math.Log2(float64(across))), "{x}", strconv.Itoa((x%across+across)%across), "{y}", strconv.Itoa(y))
			tiles = append(tiles, mapMark{X: x*tileSize - int(p.left), Y: y*tileSize - int(p.top), Text: fill.Replace(address)})
		}
	}
	return tiles
}

// waypoint is a place on a truck's way.
type waypoint struct {
	plans.Point
	class, text string
	reached     bool
}

func (m fleetViewer) waypoints(sheet routesheet.Sheet) (way []waypoint) {
	add := func(point *plans.Point, class, text string, reached bool) {
		if point != nil {
			way = append(way, waypoint{*point, class, present.Clean(text), reached})
		}
	}
	add(routesheet.PointOf(sheet.From, sheet.Travel), "depot", string(sheet.From), true)
	for _, v := range sheet.Visits {
		class, point := "ahead", routesheet.PointOf(v.Place, sheet.Travel)
		switch {
		case v.Late() > 0 || v.Failed:
			class = "missed"
		case v.Done.Happened:
			class = "served"
		}
		if point == nil && !v.IsBreak() {
			point = routesheet.DetailsOf(v.Stop, nil).Point
		}
		add(point, class, string(v.Name)+": "+v.State(m.calendar), v.Arrive.Happened)
	}
	if !sheet.Removed {
		add(routesheet.PointOf(sheet.To, sheet.Travel), "depot", string(sheet.To), false)
	}
	return way
}

// draw returns nil if the plan has no coordinates.
func (m fleetViewer) draw(sheets []routesheet.Sheet, tiles string) *mapView {
	ways := make([][]waypoint, len(sheets))
	var points []plans.Point
	for i, sheet := range sheets {
		ways[i] = m.waypoints(sheet)
		for _, w := range ways[i] {
			points = append(points, w.Point)
		}
	}
	if len(points) == 0 {
		return nil
	}
	view, p := new(mapView), fit(points, tiles != "")
	if tiles != "" {
		view.Tiles, view.Credit = p.tiles(tiles), "Tiles from "+tileOrigin(tiles)
		if strings.Contains(view.Credit, "openstreetmap") {
			view.Credit = "© OpenStreetMap contributors"
		}
	}
	labelled := map[[2]int]bool{}
	for i, sheet := range sheets {
		route := p.route(ways[i])
		route.Class = routeColour(i)
		if route.Truck != nil {
			spot := [2]int{route.Truck.X, route.Truck.Y}
			route.Truck.Text = present.Clean(sheet.Truck)
			if !labelled[spot] && (len(sheets) <= fewLabels || routesheet.Count(sheet).Late > 0) {
				route.Truck.Class = "named"
				labelled[spot] = true
			}
		}
		view.Routes = append(view.Routes, route)
	}
	return view
}

func (p projection) route(way []waypoint) (route routeView) {
	var line []string
	last := 0
	for i, w := range way {
		mark := p.mark(w.Point, w.class, w.text)
		route.Stops = append(route.Stops, mark)
		line = append(line, fmt.Sprint(mark.X, ",", mark.Y))
		if w.reached {
			last = i
			route.Truck = &mapMark{X: mark.X, Y: mark.Y}
		}
	}
	if len(line) > 0 {
		route.Driven, route.Ahead = strings.Join(line[:last+1], " "), strings.Join(line[last:], " ")
	}
	return route
}

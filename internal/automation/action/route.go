package action

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// RoutePrefix is where actions can be mounted.
const RoutePrefix = "/api/actions/"

var methods = []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}

func checkRoute(route string) error {
	method, path, _ := strings.Cut(route, " ")
	if !slices.Contains(methods, method) || !strings.HasPrefix(path, RoutePrefix) || strings.HasSuffix(path, "/") {
		return fmt.Errorf("route must be one of %s, and a path below %s, such as GET %sitems/{id}", strings.Join(methods, ", "), RoutePrefix, RoutePrefix)
	}
	return mount(http.NewServeMux(), route, http.NotFound)
}

// mount turns the panic with which a ServeMux refuses a pattern into an error.
func mount(mux *http.ServeMux, route string, handler http.HandlerFunc) (err error) {
	defer func() {
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("%v", refusal)
		}
	}()
	mux.Handle(route, handler)
	return nil
}

// mounted puts the trusted first, so that a new file cannot take a route from them.
func (c *Catalog) mounted() []*Action {
	var trusted, others []*Action
	for _, a := range c.Actions {
		if a.Route != "" && a.Trusted {
			trusted = append(trusted, a)
		} else if a.Route != "" {
			others = append(others, a)
		}
	}
	return append(trusted, others...)
}

func (c *Catalog) vetRoutes() {
	mux := http.NewServeMux()
	for _, a := range c.mounted() {
		if mount(mux, a.Route, http.NotFound) != nil && a.Problem == nil {
			a.Problem = problem(a.manifest.name, a.manifest.routeLine, "Give one of them another route.", "the route %s matches the same requests as another action's", a.Route)
		}
	}
}

// RouteParams are the names between the braces of the action's route.
func (a *Action) RouteParams() (names []string) {
	for _, segment := range strings.Split(a.Route, "/") {
		if name, ok := strings.CutPrefix(segment, "{"); ok && name != "$}" {
			names = append(names, strings.TrimRight(name, ".}"))
		}
	}
	return names
}

// Match returns the action that is mounted where r goes, with the values in its path. If there
// is none, allowed has the methods for which there would be.
func (c *Catalog) Match(r *http.Request) (found *Action, values map[string][]string, allowed []string) {
	for _, onlyTrusted := range []bool{true, false} {
		mux := http.NewServeMux()
		for _, a := range c.mounted() {
			if onlyTrusted && !a.Trusted {
				continue
			}
			_ = mount(mux, a.Route, func(_ http.ResponseWriter, r *http.Request) { // a clash is its Problem
				found, values = a, map[string][]string{}
				for _, name := range a.RouteParams() {
					values[name] = []string{r.PathValue(name)}
				}
			})
		}
		refusal := unheard{http.Header{}}
		if mux.ServeHTTP(refusal, r.Clone(r.Context())); found != nil {
			return found, values, nil
		}
		allowed = refusal.header.Values("Allow")
	}
	return nil, nil, allowed
}

// unheard takes the answer of a ServeMux that has no handler.
type unheard struct{ header http.Header }

func (u unheard) Header() http.Header          { return u.header }
func (unheard) Write(body []byte) (int, error) { return len(body), nil }
func (unheard) WriteHeader(int)                {}

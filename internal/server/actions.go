package server

import (
	"maps"
	"net/http"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// mountedAction serves the routes that actions' manifests name.
func (s *server) mountedAction(w http.ResponseWriter, r *http.Request) {
	// A note can name any address of this server as an image, and would so run an action as whoever looks at it.
	if use := r.Header.Get("Sec-Fetch-Dest"); use != "" && use != "empty" && use != "document" {
		fail(w, ops.Errorf(workspace.Forbidden, "Call it with fetch, or from a program.", "an action cannot be embedded in a page"))
		return
	}
	if _, err := callOf(r).Needing(access.Viewer, "an action"); err != nil {
		fail(w, err)
		return
	}
	found, values, allowed := action.Read(action.PlaceOf(s.Workspace)).Match(r)
	if found == nil && len(allowed) > 0 {
		wrongMethod(w, r, strings.Join(allowed, ", "))
		return
	} else if found == nil {
		fail(w, ops.Errorf(workspace.NotFound, "`tandem action` lists the actions, with their routes.", "no action is mounted on %s %s", r.Method, r.URL.Path))
		return
	}
	result, err := s.runMounted(w, r, found, values)
	if err != nil {
		fail(w, err)
		return
	}
	reply(w, http.StatusOK, result)
}

// runMounted gives the path's values precedence over the query's, and those over the body's.
func (s *server) runMounted(w http.ResponseWriter, r *http.Request, found *action.Action, values map[string][]string) ([]byte, error) {
	body, err := readBody(w, r, maxRequestSize)
	if err != nil {
		return nil, err
	}
	texts := r.URL.Query()
	texts.Del("token") // a login, which is none of the action's business
	maps.Copy(texts, values)
	if body, err = found.With(body, texts); err != nil {
		return nil, err
	}
	arguments, err := ops.Marshal(action.Args{Name: found.Name, Args: workspace.Payload(body)})
	if err != nil {
		return nil, err
	}
	return s.invoke(r.Context(), callOf(r), action.OpName, arguments)
}

// describeMount adds the route of its own that an action may have.
func describeMount(paths map[string]map[string]apiOperation, op *ops.Op) {
	if op.Offer == nil || op.Offer.Mount == "" {
		return
	}
	method, path, _ := strings.Cut(strings.NewReplacer("...}", "}", "{$}", "").Replace(op.Offer.Mount), " ")
	mounted := describeOperation(op)
	mounted.ID, mounted.Body.Required = mounted.ID+"_mounted", false
	for _, name := range op.Offer.MountParams {
		mounted.Parameters = append(mounted.Parameters, parameter[string]("path", name, "The argument "+name+". Others may be given in the query."))
	}
	if method == http.MethodGet || method == http.MethodDelete {
		mounted.Body = nil
	}
	if paths[path] == nil {
		paths[path] = map[string]apiOperation{}
	}
	paths[path][strings.ToLower(method)] = mounted
}

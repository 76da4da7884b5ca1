package server

import (
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// These types are as much of OpenAPI 3.1 as the server needs.
type (
	apiDocument struct {
		OpenAPI    string                             `json:"openapi"`
		Info       apiInfo                            `json:"info"`
		Servers    []apiServer                        `json:"servers"`
		Security   []apiRequirement                   `json:"security"`
		Paths      map[string]map[string]apiOperation `json:"paths"`
		Components apiComponents                      `json:"components"`
	}
	apiInfo struct {
		Title       string `json:"title"`
		Description string `json:"description"`
		Version     string `json:"version"`
	}
	apiServer struct {
		URL string `json:"url"`
	}
	apiComponents struct {
		Schemas         map[string]*ops.Schema  `json:"schemas"`
		Responses       map[string]apiResponse  `json:"responses"`
		Parameters      map[string]apiParameter `json:"parameters"`
		SecuritySchemes map[string]apiScheme    `json:"securitySchemes"`
	}
	apiScheme struct {
		Type        string `json:"type"`
		Description string `json:"description"`
		Scheme      string `json:"scheme,omitempty"`
		In          string `json:"in,omitempty"`
		Name        string `json:"name,omitempty"`
	}
	apiRequirement map[string][]string
	apiOperation   struct {
		ID          string         `json:"operationId"`
		Summary     string         `json:"summary"`
		Description string         `json:"description,omitempty"`
		Parameters  []apiParameter `json:"parameters,omitempty"`
		Body        *apiBody       `json:"requestBody,omitempty"`
		Responses   apiResponses   `json:"responses"`
		// Security, if not nil, takes the place of the document's. Empty, it lets anyone in.
		Security []apiRequirement `json:"security,omitzero"`
	}
	apiParameter struct {
		Ref         string      `json:"$ref,omitempty"`
		Name        string      `json:"name,omitempty"`
		In          string      `json:"in,omitempty"`
		Description string      `json:"description,omitempty"`
		Required    bool        `json:"required,omitempty"`
		Schema      *ops.Schema `json:"schema,omitempty"`
	}
	apiBody struct {
		Required bool       `json:"required"`
		Content  apiContent `json:"content"`
	}
	apiResponses map[string]apiResponse
	apiResponse  struct {
		Ref         string                  `json:"$ref,omitempty"`
		Description string                  `json:"description,omitempty"`
		Headers     map[string]apiParameter `json:"headers,omitempty"`
		Content     apiContent              `json:"content,omitempty"`
	}
	apiContent map[string]apiMedia
	apiMedia   struct {
		Schema *ops.Schema `json:"schema,omitempty"`
	}
)

// failures say what each status means, by the codes that ops.HTTPStatus gives it to.
var failures = map[int]string{
	http.StatusBadRequest:            "invalid: bad input.",
	http.StatusUnauthorized:          "unauthorized: the token is missing, wrong, expired or revoked.",
	http.StatusForbidden:             "forbidden: outside the workspace, protected, against a rule, or from another origin or host. untrusted: it waits for the owner.",
	http.StatusNotFound:              "not_found: no such file, version or name.",
	http.StatusConflict:              "unread, stale, conflict or locked: held back to protect someone's work. exists: something is in the way.",
	http.StatusPreconditionFailed:    "If-Match or If-None-Match does not hold, and nothing was changed.",
	http.StatusRequestEntityTooLarge: "too_large: the content is over the limit.",
	http.StatusTooManyRequests:       "too_many: too many subscribers, or wrong tokens. Retry-After says when to try again.",
	http.StatusInternalServerError:   "io, action_failed or internal: the disk failed, an action did, or Tandem did.",
	http.StatusServiceUnavailable:    "unavailable or not_downloaded: try again later.",
}

// openAPI describes the table as it is at each request, which is rare enough not to be cached.
func (s *server) openAPI(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		wrongMethod(w, r, "GET, HEAD")
		return
	}
	document := apiDocument{
		OpenAPI: "3.1.0", Servers: []apiServer{{s.gate.originOf(r)}}, Security: []apiRequirement{{"bearer": {}}, {"cookie": {}}},
		Info: apiInfo{
			Title: "Tandem", Version: ops.BuildVersion(),
			Description: "A folder that people and AI agents share without losing anyone's edit. Paths are relative to the workspace, with /. " +
				"Ignore fields that you do not know.",
		},
		Paths: fixedRoutes(), Components: s.apiComponents(),
	}
	for _, op := range s.Ops.WithOffers(callOf(r)) {
		describeMount(document.Paths, op)
		if route := op.Route(); route != "" {
			document.Paths[route] = map[string]apiOperation{"post": describeOperation(op)}
		}
	}
	body, err := ops.Marshal(document)
	if err != nil {
		fail(w, err)
		return
	}
	reply(w, http.StatusOK, body)
}

func (s *server) apiComponents() apiComponents {
	failure := ops.SchemaOf[ops.FailureReply]()
	warning := ops.SchemaOf[workspace.Warning]()
	failure.Properties["error"], warning.Required = schemaRef("Error"), nil // a compact reply leaves its empty fields out
	components := apiComponents{
		Schemas: map[string]*ops.Schema{
			"Failure": failure, "Error": ops.SchemaOf[workspace.Error](), "Warning": warning, "Event": ops.SchemaOf[workspace.Event](),
		},
		Responses: map[string]apiResponse{},
		Parameters: map[string]apiParameter{
			"actor":   parameter[string]("header", "Tandem-Actor", "Who is acting: user (the default, except at /mcp), agent, user:NAME, agent:NAME, or an agent's bare name."),
			"session": parameter[string]("header", "Tandem-Session", "Tells this run of the actor apart from others."),
		},
		SecuritySchemes: map[string]apiScheme{
			"bearer": {Type: "http", Scheme: "bearer", Description: "The owner's token, which `tandem serve` prints, or a named one from `tandem token create`."},
			"cookie": {Type: "apiKey", In: "cookie", Name: s.gate.cookie, Description: "Set by POST /login, or by ?token=TOKEN on any page."},
			"query":  {Type: "apiKey", In: "query", Name: "token", Description: "For streams, on which a browser can put no header."},
		},
	}
	for status, meaning := range failures {
		components.Responses[failureName(status)] = apiResponse{Description: meaning, Content: asJSON(schemaRef("Failure"))}
	}
	return components
}

func describeOperation(op *ops.Op) apiOperation {
	args, result := op.ArgsSchema(), op.ResultSchema()
	// The arguments fields and compact can leave out any field but ok.
	warning := ops.SchemaOf[workspace.Warning]()
	result.Walk(func(s *ops.Schema) {
		if s.Required = nil; reflect.DeepEqual(s.Properties, warning.Properties) {
			*s = *schemaRef("Warning")
		}
	})
	result.Required = []string{"ok"}
	done := "Done."
	if _, judges := op.NewResult().(ops.Verdict); judges {
		done = "Done. If it has found an error, ok is false."
	}
	return apiOperation{
		ID: strings.ReplaceAll(op.Name, " ", "_"), Summary: op.Summary, Description: op.Description(), Parameters: asActor(),
		Body:      &apiBody{Required: len(args.Required) > 0, Content: asJSON(args)},
		Responses: apiResponses{"200": {Description: done, Content: asJSON(result)}}.or(400, 401, 403, 404, 409, 413, 429, 500, 503),
	}
}

// or adds the failures with these statuses.
func (responses apiResponses) or(statuses ...int) apiResponses {
	for _, status := range statuses {
		responses[strconv.Itoa(status)] = apiResponse{Ref: "#/components/responses/" + failureName(status)}
	}
	return responses
}

func failureName(status int) string { return strings.ReplaceAll(http.StatusText(status), " ", "") }

func schemaRef(name string) *ops.Schema { return &ops.Schema{Ref: "#/components/schemas/" + name} }

func asJSON(schema *ops.Schema) apiContent { return apiContent{"application/json": {schema}} }

func asActor(others ...apiParameter) []apiParameter {
	return append(others, apiParameter{Ref: "#/components/parameters/actor"}, apiParameter{Ref: "#/components/parameters/session"})
}

func parameter[T any](in, name, description string) apiParameter {
	return apiParameter{Name: name, In: in, Description: description, Required: in == "path", Schema: ops.SchemaOf[T]()}
}

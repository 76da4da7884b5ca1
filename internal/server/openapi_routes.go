package server

import (
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/internal/web"
	"github.com/tandem/tandem/workspace"
)

// fixedRoutes describes the routes that are not operations.
func fixedRoutes() map[string]map[string]apiOperation {
	anyone, html := []apiRequirement{}, apiContent{"text/html": {}}
	page := apiResponses{
		"200": {Description: "The page.", Content: html},
		"303": {Description: "The token has been traded for the cookie."},
		"401": {Description: "The login page.", Content: html},
		"4XX": {Description: "The page, with what is wrong.", Content: html},
	}
	logIn := parameter[string]("query", "token", "Sets the cookie, and redirects to the page without it.")
	routes := map[string]map[string]apiOperation{
		filesPrefix + "{path}": fileRoutes(),
		"/api/events": {"get": eventRoute("followEvents", "Follow changes as server-sent events", apiResponses{
			"200": {Description: "The data of each message is one Event.", Content: apiContent{"text/event-stream": {}}},
		})},
		"/ws": {"get": eventRoute("followEventsByWebsocket", "Follow changes by websocket", apiResponses{
			"101": {Description: "Each message is one Event.", Content: asJSON(schemaRef("Event"))},
		})},
		attentionPath: {"get": attentionRoute()},
		"/mcp": {"post": {
			ID: "callMCP", Summary: "Send a message of the Model Context Protocol", Description: "This is its streamable HTTP transport, so use an MCP client.",
			Parameters: asActor(), Body: &apiBody{Required: true, Content: asJSON(ops.SchemaOf[struct{}]())},
			Responses: apiResponses{
				"200": {Description: "The JSON-RPC reply.", Content: apiContent{"application/json": {}, "text/event-stream": {}}},
				"202": {Description: "A notification was accepted."},
				"4XX": {Description: "The message breaks the protocol."},
			}.or(401),
		}},
		"/api/openapi.json": {"get": {
			ID: "getOpenAPI", Summary: "Get this document",
			Responses: apiResponses{"200": {Description: "OpenAPI 3.1.", Content: asJSON(ops.SchemaOf[struct{}]())}}.or(401, 403),
		}},
		metricsPath: {"get": {
			ID: "getMetrics", Summary: "Get Prometheus metrics",
			Responses: apiResponses{"200": {Description: "The text exposition format.", Content: apiContent{"text/plain": {}}}}.or(401, 403),
		}},
		"/healthz": {"get": {
			ID: "getHealth", Summary: "See whether the daemon answers", Security: anyone,
			Responses: apiResponses{"200": {Description: "It does.", Content: asJSON(successOf[struct{}]())}}.or(403),
		}},
		web.LoginPath: {
			"get": {ID: "showLogin", Summary: "Ask for the token", Parameters: []apiParameter{logIn}, Responses: page, Security: anyone},
			"post": {
				ID: "logIn", Summary: "Trade the token for a cookie", Security: anyone,
				Body:      &apiBody{Required: true, Content: apiContent{"application/x-www-form-urlencoded": {Schema: ops.SchemaOf[loginFields]()}}},
				Responses: apiResponses{"303": page["303"], "401": page["401"]}.or(403),
			},
		},
		web.LogoutPath: {"post": {
			ID: "logOut", Summary: "Revoke the cookie, and end its streams", Security: anyone,
			Responses: apiResponses{"303": {Description: "It leads to the login page."}}.or(403),
		}},
		share.Prefix + "{token}":        {"get": sharedRoute("showShared", "Show a shared file or entity")},
		share.Prefix + "{token}/{name}": {"get": sharedRoute("showSharedFile", "Show a file of a shared entity", parameter[string]("path", "name", "Its path in the entity. Its slashes must not be escaped."))},
	}
	for _, route := range web.Routes() {
		parameters := []apiParameter{logIn}
		if _, name, found := strings.Cut(strings.TrimSuffix(route.Path, "}"), "{"); name == "path" {
			parameters = append(parameters, pathParameter())
		} else if found {
			parameters = append(parameters, parameter[string]("path", name, "The "+name+" to show."))
		}
		routes[route.Path] = map[string]apiOperation{"get": {ID: route.ID, Summary: route.Summary, Parameters: parameters, Responses: page}}
	}
	return routes
}

type loginFields struct {
	Token string `json:"token" help:"the token, or the link that has it"`
	Next  string `json:"next,omitempty" help:"the page to go on to"`
}

func sharedRoute(id, summary string, more ...apiParameter) apiOperation {
	html := apiContent{"text/html": {}}
	return apiOperation{
		ID: id, Summary: summary, Security: []apiRequirement{},
		Parameters: append([]apiParameter{
			parameter[string]("path", "token", "The link's own."),
			parameter[string]("query", "raw", "With any value, gives the file's bytes."),
			parameter[string]("query", "download", "As raw, to be saved."),
		}, more...),
		Responses: apiResponses{
			"200": {Description: "The page, or the bytes.", Content: apiContent{"text/html": {}, "*/*": {}}},
			"404": {Description: "The link is unknown, revoked, expired or ended, or does not show that file.", Content: html},
			"503": {Description: "It cannot be shown just now.", Content: html},
		}.or(403),
	}
}

func pathParameter() apiParameter {
	return parameter[string]("path", "path", "A path in the workspace. Its slashes may be escaped or not.")
}

func successOf[T any]() *ops.Schema {
	schema := ops.SchemaOf[T]()
	schema.Properties["ok"], schema.Required = ops.SchemaOf[bool](), append(schema.Required, "ok")
	return schema
}

func fileRoutes() map[string]apiOperation {
	bytes := apiContent{"*/*": {}}
	etag := func(meaning string) map[string]apiParameter {
		return map[string]apiParameter{"ETag": {Description: meaning, Schema: ops.SchemaOf[string]()}}
	}
	guarded := asActor(pathParameter(),
		parameter[bool]("query", "force", "Go ahead even if you have not seen what is replaced."),
		parameter[string]("header", "If-Match", "Only if the file has this version. It never merges."),
		parameter[string]("header", "If-None-Match", "With *, only if there is no such file."))
	written := func(description string) apiResponse {
		return apiResponse{Description: description, Headers: etag("Your new base."), Content: asJSON(successOf[workspace.WriteResult]())}
	}
	return map[string]apiOperation{
		"get": {
			ID: "getFile", Summary: "Get a file's bytes", Description: "Getting all of it with a bearer token counts as having read it.",
			Parameters: asActor(pathParameter(),
				parameter[string]("query", "version", "An earlier version, as v3, an id or a time."),
				parameter[string]("header", "Range", "Only these bytes."),
				parameter[string]("header", "If-None-Match", "Only if the file no longer has this version.")),
			Responses: apiResponses{
				"200": {Description: "The file.", Headers: etag("Its version."), Content: bytes},
				"206": {Description: "The range.", Headers: etag("The file's version."), Content: bytes},
				"304": {Description: "The file still has that version."},
				"416": {Description: "The range is outside the file."},
			}.or(400, 401, 403, 404, 409, 500, 503),
		},
		"put": {
			ID: "putFile", Summary: "Create or replace a file, with exactly these bytes", Description: "It is checked against what you last read, as write is.",
			Parameters: guarded, Body: &apiBody{Required: true, Content: bytes},
			Responses: apiResponses{"200": written("Written, merged, proposed or unchanged."), "201": written("Created.")}.or(400, 401, 403, 404, 409, 412, 413, 500, 503),
		},
		"delete": {
			ID: "deleteFile", Summary: "Remove a file or a directory", Parameters: guarded,
			Responses: apiResponses{"200": {Description: "Removed or proposed.", Content: asJSON(successOf[workspace.RemoveResult]())}}.or(400, 401, 403, 404, 409, 412, 500, 503),
		},
	}
}

func eventRoute(id, summary string, responses apiResponses) apiOperation {
	glob := parameter[[]string]("query", "glob", "Only the events whose path or from matches one of these.")
	glob.Schema.Type = ops.Types{"array"}
	return apiOperation{
		ID: id, Summary: summary, Description: "The first event is hello. reset says that changes were missed.",
		Parameters: []apiParameter{
			parameter[string]("query", "since", "Replay what followed this cursor."), glob,
			parameter[string]("header", "Last-Event-ID", "The same as since, over which it wins."),
		},
		Responses: responses.or(400, 401, 403, 429, 503), Security: []apiRequirement{{"bearer": {}}, {"cookie": {}}, {"query": {}}},
	}
}

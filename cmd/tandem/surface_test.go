//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"go/constant"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const (
	surfaceFile = "testdata/surface.txt"
	module      = "github.com/tandem/tandem/"
)

// surface is what other programs can depend on, as facts of one line each. They are so cut that an addition only
// adds lines. Where one more would break a caller, as with required arguments, the whole set is one fact.
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

// Every fact that has been released must still hold. With -update it adds the new ones, and never drops any.
func TestTheReleasedSurfaceHolds(t *testing.T) {
	t.Parallel()
	now := surface{}
	now.commands()
	now.settings("", reflect.TypeFor[config.Settings]())
	now.doors(t)
	now.goAPI(t)

	released := strings.Split(strings.TrimSpace(Read(t, ".", surfaceFile)), "\n")
	for _, fact := range released {
		if !now[fact] {
			t.Errorf("this was released, and is no longer true: %s", fact)
		}
	}
	if *updateReference && !t.Failed() {
		Write(t, ".", surfaceFile, strings.Join(slices.Sorted(maps.Keys(now)), "\n")+"\n")
	}
}

func (s surface) commands() {
	a := newApp()
	root := a.rootCommand()
	s.flags("cli", root.PersistentFlags())
	s.flags("cli alone", root.LocalNonPersistentFlags())
	s.add("cli exits failed=%d usage=%d held_back=%d", exitFailed, exitUsage, exitHeldBack)
	s.fields("warning", "", ops.SchemaOf[workspace.Warning]())
	s.fields("failure", "", ops.SchemaOf[ops.FailureReply]())
	s.fields("event", "", ops.SchemaOf[workspace.Event]())
	for _, op := range a.table {
		subject := "op " + op.Name + ":"
		s.add("%s local=%t personal=%t", subject, op.Local, op.Personal)
		if command, rest, _ := root.Find(strings.Fields(op.Name)); len(rest) == 0 {
			s.flags(subject, command.LocalNonPersistentFlags())
		}
		for i, p := range positionals(op) {
			s.add("%s positional %d is %s, path=%t takes_the_rest=%t", subject, i+1, p.Name, p.Path, p.Words || p.Pairs)
		}
		for _, p := range op.Params {
			if p.Stdin {
				s.add("%s standard input is %s", subject, p.Name)
			}
		}
		s.arguments(subject, op.ArgsSchema())
		s.fields(subject+" result", "", op.ResultSchema())
	}
}

func (s surface) flags(subject string, flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) {
		s.add("%s flag --%s %s, default %q", subject, flag.Name, flag.Value.Type(), flag.DefValue)
		if flag.Shorthand != "" {
			s.add("%s flag -%s is --%s", subject, flag.Shorthand, flag.Name)
		}
	})
}

func (s surface) arguments(subject string, schema *ops.Schema) {
	if schema.Properties != nil {
		s.add("%s requires %s", subject, slices.Sorted(slices.Values(schema.Required)))
	}
	for name, argument := range schema.Properties {
		for _, kind := range argument.Type {
			if len(argument.Enum) == 0 {
				s.add("%s argument %s takes any %s", subject, name, kind)
			}
		}
		for _, choice := range argument.Enum {
			s.add("%s argument %s can be %s", subject, name, choice)
		}
		if argument.Items != nil {
			s.add("%s argument %s lists %s", subject, name, argument.Items.Type)
			s.arguments(subject+" "+name+"[]", argument.Items)
		}
	}
}

// fields marks with ? those that can be absent.
func (s surface) fields(subject, at string, schema *ops.Schema) {
	if schema.Items != nil {
		s.add("%s %s[] %s", subject, at, schema.Items.Type)
		s.fields(subject, at+"[]", schema.Items)
	}
	for name, field := range schema.Properties {
		optional := "?"
		if slices.Contains(schema.Required, name) {
			optional = ""
		}
		s.add("%s %s.%s%s %s", subject, at, name, optional, strings.TrimSpace(fmt.Sprint(field.Type, " ", field.Format)))
		if name != "warnings" { // they are the same everywhere
			s.fields(subject, at+"."+name, field)
		}
	}
}

func (s surface) settings(key string, t reflect.Type) {
	switch t.Kind() {
	case reflect.Pointer:
		s.settings(key, t.Elem())
	case reflect.Slice:
		if s.settings(key+"[]", t.Elem()); t == reflect.TypeFor[config.OneOrMore]() {
			s.settings(key, t.Elem())
		}
	case reflect.Map:
		s.settings(key+".*", t.Elem())
	case reflect.Struct:
		s.add("setting %s. struct", key)
		for field := range t.Fields() {
			if name, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); name != "" {
				s.settings(key+"."+name, field.Type)
			}
		}
	default:
		s.add("setting %s %s", key, t.Kind())
	}
}

// doors asks a daemon for its routes and its MCP tools.
func (s surface) doors(t *testing.T) {
	d := newMachine(t, Dir(t)).serve(Dir(t))
	fetch := func(method, route, body string) (int, string) {
		request, err := http.NewRequest(method, d.URL+route, strings.NewReader(body))
		Check(t, err)
		request.Header.Set("Authorization", "Bearer "+d.Token)
		response, err := direct.RoundTrip(request)
		Check(t, err)
		defer response.Body.Close()
		if response.Header.Get("Content-Type") == "text/event-stream" {
			return response.StatusCode, ""
		}
		reply, err := io.ReadAll(response.Body)
		Check(t, err)
		return response.StatusCode, string(reply)
	}
	var api struct {
		Paths map[string]map[string]struct {
			Parameters []struct{ In, Name string }
			Responses  map[string]any
		}
	}
	_, document := fetch("GET", "/api/openapi.json", "")
	Check(t, json.Unmarshal([]byte(document), &api))
	for route, methods := range api.Paths {
		for method, described := range methods {
			method = strings.ToUpper(method)
			isOperation := strings.HasPrefix(route, "/api/ops/")
			if !strings.Contains(route, "{") { // the document is written apart from the routes, and could outlive one
				if status, _ := fetch(method, route, "not JSON"); status == http.StatusNotFound || status == http.StatusMethodNotAllowed {
					continue
				}
			}
			if s.add("route %s %s", method, route); isOperation {
				continue
			}
			for _, p := range described.Parameters {
				s.add("route %s %s takes %s %s", method, route, p.In, p.Name)
			}
			for status := range described.Responses {
				s.add("route %s %s answers %s", method, route, status)
			}
		}
	}

	server := d.command("mcp", Dir(t))
	in, out := startPiped(t, server)
	defer func() { _, _ = in.Close(), server.Wait() }()
	var reply struct {
		Result struct {
			Tools []struct {
				Name                      string
				InputSchema, OutputSchema ops.Schema
			}
		}
	}
	for _, messages := range []string{
		`{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}`,
		`{"jsonrpc":"2.0","method":"notifications/initialized"}` + "\n" + `{"jsonrpc":"2.0","id":2,"method":"tools/list"}`,
	} {
		fmt.Fprintln(in, messages)
		line, err := out.ReadBytes('\n')
		Check(t, err)
		Check(t, json.Unmarshal(line, &reply))
	}
	for _, tool := range reply.Result.Tools {
		s.add("tool %s", tool.Name)
		s.arguments("tool "+tool.Name+":", &tool.InputSchema)
		s.fields("tool "+tool.Name+": result", "", &tool.OutputSchema)
	}
}

// goAPI reads the compiler's own account of the packages.
func (s surface) goAPI(t *testing.T) {
	exports := map[string]string{}
	for line := range strings.Lines(withToolchain(t, "../..", "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./internal/ops", "./tracking")) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, path := range []string{"workspace", "watcher", "index", "conflicts", "context", "tracking", "internal/ops"} {
		pkg, err := compiled.Import(module + path)
		Check(t, err)
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			if c, ok := object.(*types.Const); ok && spellType(c.Type()) == "workspace.Code" {
				code := workspace.Code(constant.StringVal(c.Val()))
				s.add("error %s: status %d, held back: %t", string(code), ops.HTTPStatus(&workspace.Error{Code: code}), code.HeldBack())
			}
			if object.Exported() && !strings.HasPrefix(path, "internal/") {
				s.declaration("go "+pkg.Name()+"."+name, object)
			}
		}
	}
}

func (s surface) declaration(subject string, object types.Object) {
	switch object := object.(type) {
	case *types.Const:
		s.add("%s const %s = %s", subject, spellType(object.Type()), object.Val().ExactString())
	case *types.TypeName:
		structure, isStruct := object.Type().Underlying().(*types.Struct)
		if !isStruct {
			s.add("%s type %s", subject, spellType(object.Type().Underlying()))
		} else {
			s.add("%s type struct", subject)
			s.members(subject, structure)
		}
		// Those of the value are noted too, since a change to a pointer receiver takes them away.
		for star, receiver := range map[string]types.Type{"": object.Type(), "*": types.NewPointer(object.Type())} {
			for method := range types.NewMethodSet(receiver).Methods() {
				if method.Obj().Exported() {
					s.add("%s %smethod %s %s", subject, star, method.Obj().Name(), spellType(method.Type()))
				}
			}
		}
	case *types.Var:
		s.add("%s var %s", subject, spellType(object.Type()))
	default:
		s.add("%s %s", subject, spellType(object.Type()))
	}
}

func (s surface) members(subject string, structure *types.Struct) {
	for i := range structure.NumFields() {
		field := structure.Field(i)
		if inner, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() {
			s.members(subject, inner)
		}
		if field.Exported() {
			s.add("%s field %s %s", subject, field.Name(), spellType(field.Type()))
		}
	}
}

// spellType leaves out the names of parameters, which no caller depends on.
func spellType(t types.Type) string {
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
		}
		return types.NewTuple(vars...)
	}
	switch t := t.(type) {
	case *types.Signature:
		return types.TypeString(types.NewSignatureType(nil, nil, nil, unnamed(t.Params()), unnamed(t.Results()), t.Variadic()), (*types.Package).Name)
	case *types.Interface: // one more method would break its implementations
		var names []string
		for method := range t.Methods() {
			names = append(names, method.Name())
		}
		return "interface of " + strings.Join(names, ", ")
	}
	return types.TypeString(t, (*types.Package).Name)
}

package token

import "context"

// Variable is how a command is given a token.
const Variable = "TANDEM_TOKEN"

type presentedKey struct{}

// Presenting returns a context whose calls to a workspace are made with that secret, in whichever process has the workspace.
func Presenting(ctx context.Context, secret string) context.Context {
	return context.WithValue(ctx, presentedKey{}, secret)
}

// Presented returns the secret that Presenting was given, or "".
func Presented(ctx context.Context) string {
	secret, _ := ctx.Value(presentedKey{}).(string)
	return secret
}

package web

import (
	"context"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/workspace"
)

// shareList is the owner's links, newest first.
type shareList struct {
	Active, Over []ops.Share
	// IsLoopback says that their address leads nowhere on another machine.
	IsLoopback bool
}

// sharing is how one file or entity is shared.
type sharing struct {
	shareList
	Path     string
	IsEntity bool
	// Within is an entity whose link shows it too.
	Within  string
	Failure *workspace.Error
}

type linkBaseKey struct{}

// WithLinkBase gives a request's context the scheme and host that shared links start with.
func WithLinkBase(ctx context.Context, base string) context.Context {
	return context.WithValue(ctx, linkBaseKey{}, base)
}

// shareList spells the links with the request's base, since the browser may have come by a tunnel or a proxy.
func (v *visit) shareList() (list shareList, err error) {
	base, _ := v.request.Context().Value(linkBaseKey{}).(string)
	_, address, _ := strings.Cut(base, "://")
	host := (&url.URL{Host: address}).Hostname()
	ip, _ := netip.ParseAddr(host)
	list.IsLoopback = ip.IsLoopback() || strings.EqualFold(host, "localhost")
	all, err := run[ops.ShareList](v, "shares", ops.SharesArgs{})
	if err != nil {
		return list, err
	}
	for _, s := range slices.Backward(all.Shares) {
		if s.URL = base + s.URL[strings.LastIndex(s.URL, share.Prefix):]; s.Status == share.Active {
			list.Active = append(list.Active, s)
		} else {
			list.Over = append(list.Over, s)
		}
	}
	return list, nil
}

func (v *visit) shares() (screen, error) {
	const title = "Shared links"
	if !v.status.Ready {
		return v.indexing(title, ""), nil
	}
	list, err := v.shareList()
	if err != nil {
		return screen{}, err
	}
	return screen{Title: title, Template: "shares", Data: list}, nil
}

func (v *visit) sharingOf(p *place) *sharing {
	if !v.status.Ready || p.IsDir && p.Entity == nil || v.rights.At(p.Path) < access.Admin {
		return nil
	}
	s := &sharing{Path: p.Path, IsEntity: p.IsDir}
	if p.Document != nil {
		s.Path = p.Document.Path // a symlink's target
	}
	all, err := v.shareList()
	if s.IsLoopback = all.IsLoopback; err != nil {
		s.Failure = ops.AsError(err)
	}
	for _, link := range all.Active {
		if link.Path == s.Path {
			s.Active = append(s.Active, link)
		} else if share.EntityShows(link.Path, s.Path) {
			s.Within = link.Path
		}
	}
	return s
}

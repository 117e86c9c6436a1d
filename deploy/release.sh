#!/usr/bin/env bash
# Builds static release archives and their checksums.
#
# usage: deploy/release.sh [VERSION [OS/ARCH...]]
#
# VERSION defaults to what git describes. The archives go to $DIST, or dist/.
# Needs go, tar, zip and sha256sum or shasum.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$root" describe --tags --always --dirty)}
if [[ ! $version =~ ^[A-Za-z0-9][A-Za-z0-9._+-]*$ ]]; then
	echo "release.sh: '$version' is not a version such as v1.2.0" >&2
	exit 2
fi
platforms=("${@:2}")
if ((${#platforms[@]} == 0)); then
	platforms=({linux,darwin,windows}/{amd64,arm64})
fi
mkdir -p "${DIST:=$root/dist}"
dist=$(cd "$DIST" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

archives=()
for platform in "${platforms[@]}"; do
	os=${platform%/*} arch=${platform#*/}
	name=dispatcher_${version}_${os}_${arch}
	mkdir -p "$stage/$name/plans/examples"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -C "$root" -trimpath \
		-ldflags "-s -w -X main.releaseVersion=$version" -o "$stage/$name/" ./cmd/dispatcher
	cp -R "$root/README.md" "$root/CONTRIBUTING.md" "$root/docs" "$root/deploy" "$stage/$name"
	cp -R "$root/plans/examples/." "$stage/$name/plans/examples"
	find "$stage/$name" \( -name '*.go' -o -name release.sh \) -delete

	if [[ $os == windows ]]; then
		archive=$name.zip
		(cd "$stage" && zip -qr "$archive" "$name")
	else
		archive=$name.tar.gz
		tar -C "$stage" -czf "$stage/$archive" "$name"
	fi
	mv "$stage/$archive" "$dist"
	archives+=("$archive")
	echo "$dist/$archive"
done

checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
(cd "$dist" && "${checksum[@]}" "${archives[@]}" >"dispatcher_${version}_checksums.txt")

"""Our packages, to include() in a MicroPython image's manifest. See docs/builders/own-builds.md."""

# ruff: noqa: F821  (MicroPython's build supplies `package`)

package("mep", base_path="lib", opt=3)
package("mepapp", base_path="firmware", opt=3)
package("mepboot", base_path="firmware", opt=3)

# By default a node keeps the image that it has under a tag, even after the tag is pushed again.
- op: add
  path: /spec/template/spec/containers/0/imagePullPolicy
  value: Always

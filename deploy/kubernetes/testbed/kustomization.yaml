apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aoilab
resources: [sender, proxy, receiver, orchestrator.yaml]
components: [../common]
